"""Fast simulation of the built-in models. Each sampler returns None beyond a limit on points."""
