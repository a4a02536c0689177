"""On board: fuzzy speed control, supervised by crisp train protection."""
