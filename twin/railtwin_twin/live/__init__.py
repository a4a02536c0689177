"""The twin as separate processes on a broker."""
