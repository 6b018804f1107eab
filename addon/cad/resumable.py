"""Long work that pauses now and then, so that its caller can show progress, or give it up."""

from collections.abc import Generator
from typing import TypeVar

_T = TypeVar("_T")

# At each pause, the generator yields the share of its work that is done. It returns its result.
Resumable = Generator[float, None, _T]


def run_to_end(work: Resumable[_T]) -> _T:
    """Does all of the work at once, and returns its result."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value


def as_stage(work: Resumable[_T], start: float, end: float) -> Resumable[_T]:
    """Does the work as the stage of a larger one that leads from the share `start` to the share `end`."""
    while True:
        try:
            share = next(work)
        except StopIteration as stop:
            yield end
            return stop.value
        yield start + share * (end - start)
