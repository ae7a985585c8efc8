"""The numerical methods of the built-in models: sums, integrals, starting values and samplers."""
