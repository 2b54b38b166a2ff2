"""Vibration levels, severity and the once-per-turn component."""
