"""Tells the names that people gave to CAD parts from the placeholders that CAD programs generate."""

import re

_PLACEHOLDER_NAME = re.compile(
    r"=>.*|NAUO\d*|\d{0,4}|SOLID|COMPSOLID|COMPOUND|SHELL|FACE|ASSEMBLY|Document|\(Unsaved\)"
    r"|Open CASCADE STEP translator.*"
)
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def first_real_name(*names: str) -> str:
    """Returns the first name that is not a placeholder, or the last name if all are placeholders."""
    return next((name for name in names if not _is_placeholder(name)), names[-1])


def _is_placeholder(name: str) -> bool:
    # Onshape names placements with the bytes of an id, which often include control characters.
    return bool(_PLACEHOLDER_NAME.fullmatch(name.strip()) or _CONTROL_CHARACTER.search(name))
