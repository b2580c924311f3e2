"""One thin file for each command. Progress and messages live here only."""
