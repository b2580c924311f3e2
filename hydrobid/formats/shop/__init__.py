"""SINTEF SHOP's YAML, as a topology and a tree."""
