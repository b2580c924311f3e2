"""Selling reserves, pricing them, and telling what is held."""
