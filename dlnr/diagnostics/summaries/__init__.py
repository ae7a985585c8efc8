"""Functions that describe a pattern, such as K and the pair correlation."""
