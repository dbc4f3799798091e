"""The two hydraulic solvers."""
