"""Shunting routes (Ko, 2003): a main engine chains the segments that sub engines find."""
