"""The command line. Each command is thin, and imports heavy libraries inside its own body."""
