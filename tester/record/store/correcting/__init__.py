"""Stores corrections, and derives from them the current state of each test."""
