"""GTFS Schedule (https://gtfs.org/documentation/schedule/reference/), read and written."""
