"""All that is read or written. Private; see `tailwatch` for the API."""
