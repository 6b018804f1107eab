"""Keeps Python's slowest garbage collections out of an import or export."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEVER = 2**30


@contextmanager
def without_full_collections() -> Iterator[None]:
    """Turns off full garbage collections inside the block. Young objects are still collected.

    A full collection would walk all of a scene's JSON, which is still in use.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(*thresholds[:2], _NEVER)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
