"""After the auction: what orders sell, how that is delivered, and the state that it leaves."""
