"""Profiles: what a device's bytes mean, written in TOML."""
