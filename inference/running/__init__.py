"""One train's run. It asks no rules."""
