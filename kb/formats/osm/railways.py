"""The kinds of track that can be read: the values of a way's `railway` tag."""

RAILWAYS = ("rail", "subway", "light_rail", "tram", "narrow_gauge", "monorail", "funicular", "preserved")
