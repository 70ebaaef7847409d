"""The workbooks that Korail publishes: its two kinds of timetable, and its distance tables."""
