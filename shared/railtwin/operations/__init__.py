"""Trains on the railway: the fleet, its calls, and what goes wrong."""
