"""What runs: commands, flows and the report. Private; see `tailwatch` for the API."""
