"""Runs the `polykeep` command for `python -m polykeep`."""

from .cli import run

run()
