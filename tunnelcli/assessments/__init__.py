"""The kinds of case: the keys of each, and how its formulas make limit states."""
