"""The standard studies of a stochastic program: its value, its stability, and sweeps."""
