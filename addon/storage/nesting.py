"""Finds the links to cut so that nested things neither loop, nor go too deep, nor multiply."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TypeVar

_Key = TypeVar("_Key", bound=Hashable)


def excess_links(
    children: Mapping[_Key, Sequence[_Key]], max_depth: int, max_repeats: float, homes: Mapping[_Key, _Key]
) -> Iterator[tuple[_Key, int]]:
    """Yields each link to cut, as a parent and a position among its children.

    One link to each child is free: that from its parent in `homes`, or else the first. Each further link
    repeats the child and all below it. Sixty items that each hold the two before them make 10^12 repeats.
    """
    sizes: dict[_Key, int] = {}
    depths: dict[_Key, int] = {}
    linked: set[_Key] = set()
    repeats = 0
    for parent in _children_first(children):
        size = depth = 1
        for position, child in enumerate(children.get(parent, ())):
            is_free = child not in linked and homes.get(child, parent) == parent
            cost = 0 if is_free else sizes.get(child, 0)
            # A child that has no size yet is also an ancestor.
            if child not in sizes or depths[child] >= max_depth or repeats + cost > max_repeats:
                yield parent, position
                continue
            if is_free:
                linked.add(child)
            repeats += cost
            size, depth = size + sizes[child], max(depth, depths[child] + 1)
        sizes[parent], depths[parent] = size, depth


def _children_first(children: Mapping[_Key, Sequence[_Key]]) -> Iterator[_Key]:
    seen = set()
    waiting = [(key, False) for key in reversed(list(children))]
    while waiting:
        key, is_finished = waiting.pop()
        if is_finished:
            yield key
        elif key not in seen:
            seen.add(key)
            waiting.append((key, True))
            waiting.extend((child, False) for child in reversed(children.get(key, ())))
