"""What every format returns, and the means of making it: units, projections and junctions."""
