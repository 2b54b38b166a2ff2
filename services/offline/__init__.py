"""Results from files instead of live devices."""
