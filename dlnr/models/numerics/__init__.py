"""The arithmetic behind the models' shortcuts: sums, integrals, starting values and samplers."""
