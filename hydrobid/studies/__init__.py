"""What bids earn: on other scenarios, and over real history."""
