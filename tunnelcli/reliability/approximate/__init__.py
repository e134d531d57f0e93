"""Stand-ins for exact work: FORM, SORM, moments and response surfaces."""
