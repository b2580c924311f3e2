"""What stored water is worth in each coming week, and those values as a bid's end value."""
