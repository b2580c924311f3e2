"""What a change to a finished plan costs."""
