"""How decisions are reached: the rule engine, the searches it directs, explanations and checkers."""
