"""Interlocking tables: routes, overlaps, flank protection and conflicts, as the rules derive them."""
