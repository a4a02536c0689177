"""The published cases of each method, beside what the twin computes."""
