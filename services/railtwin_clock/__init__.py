"""The time of the twin."""
