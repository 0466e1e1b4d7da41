"""What a flight leaves behind: its trace, its summary and the verdict on each requirement."""
