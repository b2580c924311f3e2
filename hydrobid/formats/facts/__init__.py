"""The files of the day's facts, as a desk keeps them: trades, outages and reserves sold."""
