"""`condition`: the share of roof slabs in each category of corrosion, year by year."""
