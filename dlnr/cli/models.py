"""The models' names for --help, which must not wait for the library to load."""

MODEL_NAMES = (
    "poisson, poisson-trend, hawkes, hawkes-split, hawkes-trend, hawkes-gamma, hawkes-power, "
    "nonlinear-hawkes, self-correcting, cox, cox-trend, refractory-poisson, refractory-hawkes, "
    "refractory-hawkes-trend, refractory-cox, refractory-cox-trend or multitype-hawkes"
)
