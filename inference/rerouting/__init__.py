"""Ways round a failure: rules close and price the arcs, and Dial's algorithm spreads a train over what is left."""
