"""The summaries' compiled loops."""
