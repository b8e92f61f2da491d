"""Adds a file's tests to a store: all or none, no test twice, and none left out without a message."""
