"""Balancing. Readings and weights are complex numbers whose angles count in one sense."""
