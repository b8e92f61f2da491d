"""Adds to a store: a rig's tests, imports, reels, calibrations and events."""
