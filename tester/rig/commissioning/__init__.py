"""Bringing a rig into service: checking, jogging and calibrating it, and trying it on emulators."""
