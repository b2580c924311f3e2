"""The equations, each written once in Pyomo, and the data that couples the scenarios."""
