"""The host simulator: truth, simulated parts, and the runtimes that fly the firmware against them."""
