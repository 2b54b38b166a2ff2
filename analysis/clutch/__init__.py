"""Safety clutches in service."""
