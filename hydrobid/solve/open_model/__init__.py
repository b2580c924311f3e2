"""The model with readable names, for other solvers and other methods."""
