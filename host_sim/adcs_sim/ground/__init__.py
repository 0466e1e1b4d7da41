"""The far end of the link: packets, and the simulated on-board computer."""
