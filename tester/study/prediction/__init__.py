"""From tests and a question to an answer. `flaws.py` has the path; each question has a module."""
