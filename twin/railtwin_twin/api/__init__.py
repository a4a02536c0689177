"""What `import railtwin` offers. Only the names in `railtwin.__all__` are public."""
