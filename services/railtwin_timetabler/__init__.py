"""Plans the timetable that the trains run to, with its prayer stops."""
