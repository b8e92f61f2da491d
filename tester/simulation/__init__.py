"""The simulator's input files, and synthetic tests that are drawn directly from a flaw population."""
