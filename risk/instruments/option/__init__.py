"""Options, listed or rolling, and their pricing."""
