"""Adds a file's tests to a store: whole or not at all, no test twice, and none left out in silence."""
