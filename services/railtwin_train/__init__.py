"""Train physics: forces, motion and energy."""
