"""Offers for the rest of a sold day: ladders of steps, battery pairs and intraday bids."""
