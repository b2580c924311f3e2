"""The exchange's rules, and bid curves from their points to a valid matrix."""
