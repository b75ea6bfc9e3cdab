"""What the Monte Carlo methods share."""
