"""Strategies of repair for a line: their schedules, whether they hold the criteria, and what they cost."""
