"""Summary functions, global envelopes and tests: the built-in engine."""
