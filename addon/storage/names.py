"""Shortens names, where a program would refuse them or cut them inside a character."""

# Blender's, for shape keys and vertex groups.
_MAX_BYTES = 63


def shortened(name: str, max_bytes: int = _MAX_BYTES) -> str:
    return name.encode()[:max_bytes].decode(errors="ignore")
