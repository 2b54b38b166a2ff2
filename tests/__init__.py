"""Tests. It is a package, since one of the benchmarks' peers installs another of this name."""
