"""dlnr's own file format."""
