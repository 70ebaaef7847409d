"""Independent checks of finished plans. They hold what is physically possible, and leave policy to the rules."""
