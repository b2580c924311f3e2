"""The jobs: a bid, its extreme prices and its summary, and the dispatch after the auction."""
