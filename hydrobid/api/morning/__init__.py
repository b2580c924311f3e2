"""The whole daily routine, from one file."""
