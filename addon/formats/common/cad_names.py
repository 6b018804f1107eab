"""Tells the names that people gave to parts from those that a CAD program made up."""

import re

_MADE_UP = re.compile(
    r"=>.*|NAUO\d*|\d{0,4}|SOLID|COMPSOLID|COMPOUND|SHELL|FACE|ASSEMBLY|Document|\(Unsaved\)"
    r"|Open CASCADE STEP translator.*"
)


def first_real_name(*names: str) -> str:
    """The last name if all are made up."""
    return next((name for name in names if not _MADE_UP.fullmatch(name.strip())), names[-1])
