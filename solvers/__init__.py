"""Numbers only: no rules, and no input or output."""
