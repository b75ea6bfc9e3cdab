"""What each row holds, where it is listed, and what it is worth."""
