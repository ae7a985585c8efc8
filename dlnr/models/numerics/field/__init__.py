"""A hidden Gaussian field on a forest, and the likelihood of points whose rate it sets."""
