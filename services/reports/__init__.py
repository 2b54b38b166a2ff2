"""Self-contained, printable pages."""
