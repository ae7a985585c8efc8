"""Conditional intensities, and the kernels, trends and marks that they are built from."""
