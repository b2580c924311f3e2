"""Block orders: the day in windows, and for each an exclusive group of ways to fill it."""
