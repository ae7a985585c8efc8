"""Tests of a pattern or a fit: simulated curves, their ranks, and envelopes."""
