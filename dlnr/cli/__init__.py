"""The dlnr command. Each subcommand imports the library only when it runs."""

from dlnr.cli.app import main

__all__ = ["main"]
