"""Everything that runs several services together. All of it is private; `railtwin` exports the public names."""
