"""Shortens names, where a program would refuse them or cut them inside a character."""

# Blender's, for shape keys and vertex groups.
_MAX_BYTES = 63


def shortened(name: str, max_bytes: int = _MAX_BYTES) -> str:
    return name.encode()[:max_bytes].decode(errors="ignore")


def name_stem(name: str) -> str:
    """Without the number that Blender adds to a name that is taken."""
    stem, _, number = name.rpartition(".")
    return stem if stem and number.isdecimal() else name
