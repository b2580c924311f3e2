"""SINTEF SHOP's models, as a topology and a tree."""
