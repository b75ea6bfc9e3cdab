"""The configuration: `file` reads the YAML, and `project` validates it."""
