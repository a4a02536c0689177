"""The dashboards and alert rules."""
