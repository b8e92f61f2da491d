"""Stores corrections, and works out from them how each test stands."""
