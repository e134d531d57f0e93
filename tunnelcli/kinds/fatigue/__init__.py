"""`fatigue`: when the invert cracks or crushes under trains."""
