"""From a draft to a pattern: the network and its directions, and then the points on it."""
