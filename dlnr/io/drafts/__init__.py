"""The draft that every reader returns, and its units, projections and junctions."""
