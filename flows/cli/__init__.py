"""The `tailwatch` command and what it prints."""
