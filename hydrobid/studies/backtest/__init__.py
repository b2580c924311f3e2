"""Each way of bidding, rolled day by day over real history."""
