"""Networks, point patterns, and the distances and order between their places."""
