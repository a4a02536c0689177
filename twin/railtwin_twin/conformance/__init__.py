"""Scripted trials of real equipment."""
