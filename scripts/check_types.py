"""Runs mypy on the add-on and on the scripts."""

import shutil
import sys
from pathlib import Path

from mypy import api

PROJECT = Path(__file__).resolve().parent.parent
# Scripts import the add-on as `polykeep`, and mypy finds a package only by its folder's name.
_COPY = PROJECT / "build" / "typed" / "polykeep"


def main() -> int:
    shutil.rmtree(_COPY, ignore_errors=True)
    shutil.copytree(PROJECT / "addon", _COPY, ignore=shutil.ignore_patterns("__pycache__"))
    report, errors, status = api.run(sys.argv[1:])
    print(report + errors, end="")
    return status


if __name__ == "__main__":
    sys.exit(main())
