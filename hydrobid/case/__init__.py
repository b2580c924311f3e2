"""Assets, tree and market, joined and checked: all the data that the equations need."""
