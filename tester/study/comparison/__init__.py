"""Whether groups of tests differ, and which causes their breaks have."""
