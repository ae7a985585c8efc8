"""The analysis of one pattern."""
