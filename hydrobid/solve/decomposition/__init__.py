"""Scenario decomposition: each scenario is solved alone, with multipliers on what couples them."""
