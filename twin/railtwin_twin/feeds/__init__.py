"""GTFS feeds: a scenario from a feed, and a feed from a timetable."""
