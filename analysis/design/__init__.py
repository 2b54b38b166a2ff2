"""Design calculations for springs, shock absorbers, hammers and clutches."""
