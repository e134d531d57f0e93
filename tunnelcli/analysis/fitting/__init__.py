"""`fit`: distributions and chloride profiles from a sheet of measurements."""
