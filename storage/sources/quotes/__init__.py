"""Option quotes, from the chains that vendors export."""
