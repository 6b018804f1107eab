"""Tells the names that people gave to CAD parts from the placeholders that CAD programs generate."""

import re

_PLACEHOLDER_NAME = re.compile(
    r"=>.*|NAUO\d*|\d{0,4}|SOLID|COMPSOLID|COMPOUND|SHELL|FACE|ASSEMBLY|Document|\(Unsaved\)"
    r"|Open CASCADE STEP translator.*"
)


def first_real_name(*names: str) -> str:
    """Returns the first name that is not a placeholder, or the last name if all are placeholders."""
    return next((name for name in names if not _PLACEHOLDER_NAME.fullmatch(name.strip())), names[-1])
