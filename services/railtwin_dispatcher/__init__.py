"""Forecasts delays in max-plus algebra, and finds the cheapest recovery. After Moaveni and Shafaati."""
