"""Fast simulation of the built-in models. Each gives up, with None, at a limit on points."""
