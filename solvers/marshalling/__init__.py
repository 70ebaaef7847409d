"""Sorts wagons with one locomotive. A move picks some up or sets some down, at one end of a road.

A *road* is a track that wagons may stand on, and a *place* is one end of it: `2 * road` is its `from` end. Wagons that
nothing tells apart are of one *kind*. A *row* lists the kinds of the consist, from the locomotive outward, and then
those of each road, from its `from` end. A 0 ends each list. Lengths are in millimetres, and costs in milliseconds.
"""
