"""Publishes the timetable that the trains run to."""
