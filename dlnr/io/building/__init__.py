"""Building a directed network from a draft, and placing the points on it."""
