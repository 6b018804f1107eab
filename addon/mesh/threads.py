"""Uses a second processor core for work during which numpy releases the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

_A = TypeVar("_A")
_B = TypeVar("_B")


def run_in_parallel(first: Callable[[], _A], second: Callable[[], _B]) -> tuple[_A, _B]:
    """Runs two functions in parallel, and returns both results.

    `second` runs in another thread, so it must not use bpy. That thread ends before this function
    returns, as Blender requires.
    """
    if (os.cpu_count() or 1) < 2:
        return first(), second()
    # numpy keeps its floating-point error settings for each thread, so the new thread is given ours.
    error_settings = np.geterr()
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(np.errstate(**error_settings)(second))
        return first(), future.result()
