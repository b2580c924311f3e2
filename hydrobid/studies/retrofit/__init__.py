"""A wind farm with a battery added: sized at given prices, or run inside a simulated market."""
