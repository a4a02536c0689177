"""The track as signalling sees it, and as people name it."""
