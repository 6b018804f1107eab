"""Shortens names that a program would refuse, or would cut in the middle of a character."""

# This is Blender's limit for the names of shape keys and vertex groups.
_MAX_BYTES = 63


def shortened(name: str, max_bytes: int = _MAX_BYTES) -> str:
    """Returns the name cut to at most `max_bytes` of UTF-8, at the end of a whole character."""
    return name.encode()[:max_bytes].decode(errors="ignore")


def name_stem(name: str) -> str:
    """Returns the name without the number that Blender adds to a duplicate: "Cube.001" gives "Cube"."""
    stem, _, number = name.rpartition(".")
    return stem if stem and number.isdecimal() else name
