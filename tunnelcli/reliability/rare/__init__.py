"""Failures too rare to count: subset simulation and importance sampling."""
