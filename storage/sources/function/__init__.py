"""The user's own source: `running` loads and calls the function, and `replies` takes its table."""
