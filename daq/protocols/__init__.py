"""Protocols give bytes their meaning, in the device's own units."""
