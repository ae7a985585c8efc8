"""Comparing groups of patterns, with the subject as the unit."""
