"""Any data-acquisition card as a named device: its thread, its channels, and the load cell on them."""
