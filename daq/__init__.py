"""Bytes in, timed sample blocks out. Knows nothing of machines' health."""
