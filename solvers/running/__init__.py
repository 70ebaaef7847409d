"""One train's run from physics. `simulate` moves its trains with the same code."""
