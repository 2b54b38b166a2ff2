"""Penetration and the signs of a worn bit."""
