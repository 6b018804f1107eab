"""How much a stack would make and do, worked out without running it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

_MAX_WORK = 2**32
_MAX_STEPS = 2**18
# Blender spends about as much memory on an instance as on so many faces.
_INSTANCE = 2


class Runaway(Exception):
    """Its text is the cause, for the user."""


@dataclass(frozen=True)
class Estimate:
    """Of a number, or of geometry. A socket can carry both, as a bundle does."""

    # If it is not exact, this is how large it may be.
    number: float = 0.0
    is_exact: bool = False
    choice: str = ""
    block: object = None
    # Faces, or points where there are no faces.
    elements: float = 0.0
    curves: float = 0.0
    instances: float = 0.0
    # Those that its instances would add if they were made real.
    instanced_elements: float = 0.0
    extent: float = 0.0

    @property
    def size(self) -> float:
        return self.elements + _INSTANCE * self.instances

    def times(self, factor: float) -> "Estimate":
        return replace(self, **{name: getattr(self, name) * factor for name in _COUNTS})


_COUNTS = ("elements", "curves", "instances", "instanced_elements")


def joined(estimates: Iterable[Estimate]) -> Estimate:
    """All of their geometry, and the largest of their numbers."""
    parts = list(estimates)
    sums: dict[str, Any] = {name: sum(getattr(each, name) for each in parts) for name in _COUNTS}
    return replace(largest(parts), **sums)


def largest(parts: list[Estimate]) -> Estimate:
    names = ("number", "extent", *_COUNTS)
    sizes: dict[str, Any] = {
        name: max((abs(getattr(each, name)) for each in parts), default=0.0) for name in names
    }
    return Estimate(block=next((each.block for each in parts if each.block), None), **sizes)


def power(base: float, exponent: float) -> float:
    """Never so large as to overflow."""
    return min(abs(base), 1e9) ** min(max(exponent, 0), 30)


class Budget:
    """Raises Runaway once a stack has used it up."""

    def __init__(self, max_size: float) -> None:
        self.work = 0.0
        self._max_size = max_size
        self._steps = 0

    def spend(self, size: float, passes: float = 1) -> None:
        self.work += size * max(passes, 1)
        self._steps += 1
        if not size <= self._max_size:
            raise Runaway("it may make too much geometry")
        if not self.work <= _MAX_WORK or self._steps > _MAX_STEPS:
            raise Runaway("it may take too many steps")
