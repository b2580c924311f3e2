"""The methods that solve a case: the extensive form, decomposition and hedging."""
