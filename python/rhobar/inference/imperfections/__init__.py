"""The ways in which a real apparatus misses the ideal model, and the search among them."""
