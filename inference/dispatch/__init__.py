"""`dispatch`: every train's route and order, for a DISPLIB problem."""
