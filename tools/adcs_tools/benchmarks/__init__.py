"""What `adcs bench` measures."""
