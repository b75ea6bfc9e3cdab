"""What is measured on a book: VaR and ES, their sources, stress, P&L, performance and capital."""
