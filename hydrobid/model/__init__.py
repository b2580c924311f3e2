"""The Pyomo equations and nothing else, each written once, with a file for each kind of asset."""
