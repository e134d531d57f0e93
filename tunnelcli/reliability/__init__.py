"""Distributions, sampling and reliability methods. Nothing here knows of tunnels."""
