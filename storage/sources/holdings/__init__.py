"""Holdings and weights from users' files."""
