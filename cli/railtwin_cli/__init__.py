"""The railtwin command: the only code that knows several services."""
