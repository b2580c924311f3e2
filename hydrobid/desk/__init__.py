"""The daily routine over a morning file and its folder of days."""
