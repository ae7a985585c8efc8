"""Networks, point patterns, and the distances and ancestry between locations on them."""
