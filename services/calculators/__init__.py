"""Typed-in figures to a result. One declaration gives a command, a form and their checks."""
