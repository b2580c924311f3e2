"""Price downloads, read as they come."""
