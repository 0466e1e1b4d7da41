"""From readings to attitude, rate and the torques that act on the body."""
