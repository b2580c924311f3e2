"""The scenario tree."""
