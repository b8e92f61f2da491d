"""Reads a store: tests as corrected, and lists of what it holds."""
