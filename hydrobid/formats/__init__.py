"""hydrobid's own files, and the orders that it writes, to values and back."""
