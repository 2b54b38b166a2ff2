"""Simulated machines behind simulated devices, which speak real protocols on real ports."""
