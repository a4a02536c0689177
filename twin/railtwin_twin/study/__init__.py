"""Many seeded days under several variants."""
