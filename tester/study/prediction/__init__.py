"""Predictions: from tests and a question to an answer.

`flaws.py` turns the tests into bounds on the flaws. Each question then has a module of its own.
"""
