"""The solution methods, and all access to solvers."""
