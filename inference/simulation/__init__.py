"""Traffic under the rules: who may go where, who goes first, and what the simulation then shows."""
