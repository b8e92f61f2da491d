"""Opens a store: its location, its format, and transactions on SQLite or PostgreSQL."""
