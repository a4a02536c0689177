"""The interlocking: routes, aspects and movement authorities."""
