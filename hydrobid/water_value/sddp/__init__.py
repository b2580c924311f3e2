"""Stochastic dual dynamic programming, for any chain of linear stages."""
