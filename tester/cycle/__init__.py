"""The cycle: index, load, record."""
