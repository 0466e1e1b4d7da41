"""The `adcs` command."""
