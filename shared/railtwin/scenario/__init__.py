"""The scenario file: its model, its checks and its reader."""
