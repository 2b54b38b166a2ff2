"""The analysis page: its sources and its views."""
