"""What models are built from: kernels, links, trends, marks, parameters and the history."""
