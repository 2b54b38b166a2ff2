"""Finding, trying and recording devices before a site goes into service."""
