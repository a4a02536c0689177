"""The one implementation of train forces, limits under a train and braking curves. SI units throughout."""
