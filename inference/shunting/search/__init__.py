"""The search for shunting routes."""
