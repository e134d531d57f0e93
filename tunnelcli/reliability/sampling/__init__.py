"""Points, tallies, and plain and lattice sampling."""
