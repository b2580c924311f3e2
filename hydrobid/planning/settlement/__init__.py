"""What past days earned, and why that differs from what their bids expected."""
