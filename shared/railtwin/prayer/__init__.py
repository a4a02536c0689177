"""Prayer times, and the windows in which a train may stop for them."""
