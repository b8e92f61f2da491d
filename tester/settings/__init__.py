"""Settings: TOML files and flags in, validated plain floats out."""
