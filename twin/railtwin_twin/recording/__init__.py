"""Message logs: recording them, and playing them again."""
