"""Least-energy speed profiles, and the MPC that tracks them."""
