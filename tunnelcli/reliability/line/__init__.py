"""A structure that differs along its length.

Each short cell of it is a structure of `updating`. Cells differ in a few directions, one for each thing measured.
"""
