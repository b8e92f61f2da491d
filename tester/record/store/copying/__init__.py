"""Copies a store: sync, backup and restore."""
