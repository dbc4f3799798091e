"""The search methods, one module each. Every one is a generator that reports as it goes."""
