"""The price forecast, and the scenarios that its errors give."""
