"""Rig state, bit runs and the signs of a worn bit. Everything is judged causally."""
