"""One equation a function: arrays in, arrays out. The sources are listed in docs/models.md."""
