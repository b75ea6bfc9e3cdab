"""What a model answers with: a distribution of losses, which gives VaR and ES."""
