"""Joins acquisition and analysis: config, runtime, monitors, journal, outputs and commands."""
