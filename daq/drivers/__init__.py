"""Drivers hold the conversation on one link, and hand each device its blocks."""
