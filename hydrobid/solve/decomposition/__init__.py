"""Solving scenario by scenario, with a price on what couples them."""
