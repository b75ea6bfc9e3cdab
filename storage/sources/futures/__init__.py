"""The futures that are known, and how vendors and brokers spell them."""
