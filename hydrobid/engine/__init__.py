"""Matrices, solvers, warm starts, diving and workers. It knows no assets and no markets."""
