"""Prices from the services that publish them, fetched only when asked and kept on disk."""
