"""`python -m polykeep` is the `polykeep` command."""

from .cli import run

run()
