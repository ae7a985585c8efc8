"""What follows from a conditional intensity: likelihood, fits, simulation and residuals."""
