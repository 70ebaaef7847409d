"""Many trains under signals: their ways, the interlocking, deadlock avoidance, and the events that move them."""
