"""Uses a second processor core for work in which numpy lets go of Python's lock."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

_A = TypeVar("_A")
_B = TypeVar("_B")


def together(first: Callable[[], _A], second: Callable[[], _B]) -> tuple[_A, _B]:
    """Both results. `second` must not use bpy. Its thread ends before this returns, as Blender requires."""
    if (os.cpu_count() or 1) < 2:
        return first(), second()
    handling: Any = np.geterr()  # Each thread has its own.
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(np.errstate(**handling)(second))
        return first(), other.result()
