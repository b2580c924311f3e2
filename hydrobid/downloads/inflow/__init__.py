"""Inflow as planners have it: gauges' downloads, tables by reservoir, and ensembles."""
