"""Cutting one line of stations, with its trains, out of a whole network's published timetable."""
