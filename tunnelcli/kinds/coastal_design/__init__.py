"""`coastal-design`: the cover that a shield tunnel needs against chloride under water pressure."""
