"""hydrobid's own files and other people's, as values and back."""
