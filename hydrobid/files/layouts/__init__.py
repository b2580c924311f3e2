"""Tables in other people's layouts, read by short declarations."""
