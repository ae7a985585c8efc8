"""The whole analysis, from a pattern to a page."""
