"""Frozen asset data, and the graph that joins it."""
