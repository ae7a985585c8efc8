"""What every step of a reading shares: its options, its account, and the names of columns."""
