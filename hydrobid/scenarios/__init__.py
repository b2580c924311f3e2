"""Scenario trees: their checks, their forecasts, and the ways to reduce and combine them."""
