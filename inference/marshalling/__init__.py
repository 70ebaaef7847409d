"""`marshal`: all the moves of one locomotive that make up a train.

The rules are first put into tables (`roads`, `ways` and `wagon_rules`), on which a search finds the outline of a plan.
`routing` then gives each move a route from the shunting engines, with every wagon where it then stands.
"""
