"""Places a timetable on a layout, which makes a scenario of it."""
