"""problem.toml and the overrides, from which `load` builds a `Problem`."""
