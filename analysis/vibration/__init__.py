"""Vibration levels, severity, orders and diagnosis."""
