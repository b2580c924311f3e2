"""Prices and inflow by week over the coming years, as history or the user's scenarios show them."""
