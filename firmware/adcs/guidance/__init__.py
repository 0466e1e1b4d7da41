"""Where to point, and how to get there."""
