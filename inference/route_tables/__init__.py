"""Work on a whole layout with the shunting engines: its route table, its route book and its check."""
