"""Dial's algorithm (1971): how a trip spreads over the reasonable routes, found without listing them."""
