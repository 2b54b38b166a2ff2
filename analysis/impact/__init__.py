"""Blows, and the motion that follows them."""
