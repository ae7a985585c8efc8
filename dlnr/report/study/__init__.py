"""The analysis of many patterns: each by itself, all together, and by group."""
