"""Figures. Nothing here changes matplotlib's global state."""
