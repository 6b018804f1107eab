"""Chooses the sizes of baked textures."""

import heapq
import math

_PIXELS_PER_METRE = 256
# A small object is usually seen from nearby, so it gets this size while the budget allows.
_USUAL_MIN_SIZE = 512
_MAX_SIZE = 2048
_MIN_SIZE = 32
# The bakes of a scene have this many pixels together, counting one texture for each.
BUDGET = 4096 * 4096


def choose_sizes(areas: list[float], image_sizes: list[int]) -> list[int]:
    """Returns a power of two for each surface, from its square metres and the largest image that it reads."""
    sizes = []
    for area, image_size in zip(areas, image_sizes, strict=True):
        wanted = max(math.sqrt(area) * _PIXELS_PER_METRE, image_size, _USUAL_MIN_SIZE)
        sizes.append(2 ** round(math.log2(min(wanted, _MAX_SIZE))))
    # The surface with the smallest pixels is halved first.
    queue = [(area / size**2, index) for index, (area, size) in enumerate(zip(areas, sizes, strict=True))]
    heapq.heapify(queue)
    total = sum(size**2 for size in sizes)
    while total > BUDGET and queue:
        pixel_area, index = heapq.heappop(queue)
        sizes[index] //= 2
        total -= 3 * sizes[index] ** 2
        if sizes[index] > _MIN_SIZE:
            heapq.heappush(queue, (4 * pixel_area, index))
    return sizes
