"""Compiled loops for the K-functions and the heat kernel."""
