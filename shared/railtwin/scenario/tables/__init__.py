"""Stations, sections and trains from spreadsheets."""
