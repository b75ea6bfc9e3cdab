"""The `tailwatch` command and what it prints."""


def main() -> None:
    """Installed scripts call this, so it keeps its place."""
    from flows.cli import commands

    commands.main()
