"""Writes telemetry to InfluxDB, and the files of a run."""
