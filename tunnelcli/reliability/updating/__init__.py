"""Bayesian updating.

Each input's standard normal is √ρ·θ + s·√(1 − ρ)·ε, where ρ is its common share. θ and s are one value each for the
whole structure, which data can teach. ε is drawn afresh at every place.
"""
