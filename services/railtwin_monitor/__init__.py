"""Watches every run for safety violations, and for its end."""
