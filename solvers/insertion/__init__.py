"""Packs extra trains into a timetable: paths in a time-space network, a bound, and a search."""
