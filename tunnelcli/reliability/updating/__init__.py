"""Bayesian updating.

Each input's standard normal is √ρ·θ + √(1 − ρ)·ε, where ρ is its common share. θ is one value for the whole
structure, which data can teach. ε is drawn afresh at every place, and no amount of data narrows it.
"""
