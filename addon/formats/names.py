"""Shortens names, where a program would refuse them or cut them inside a character."""

# Blender's, for shape keys and vertex groups.
_MOST_BYTES = 63


def shortened(name: str, most_bytes: int = _MOST_BYTES) -> str:
    return name.encode()[:most_bytes].decode(errors="ignore")
