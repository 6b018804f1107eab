"""Relates the copies in a file to their instancers.

A file has each instance as a copy, for viewers. If the instancer returns live, its copies are only
stand-ins: they are kept out of the way while the result is checked, and are then removed.
"""

from ....scene.losses import Losses
from .imported import Imported
from .repeats import build_repeats


class Copies:
    """Knows the instancer of each copy, and which instancers are live."""

    def __init__(self, objects: list[Imported]) -> None:
        # These instancers make their own instances again.
        self.live: set[Imported] = set()
        # These are the repeats that have become objects. They are in no collection.
        self.built: list[Imported] = []
        by_id = {imported.state.id: imported for imported in objects if imported.state.id is not None}
        self._copies: dict[Imported, list[Imported]] = {}
        for imported in objects:
            state = imported.state
            instancer_id = state.instancer if state.made_by is None else state.made_by
            if instancer_id in by_id:
                self._copies.setdefault(by_id[instancer_id], []).append(imported)

    def has_stand_ins(self, instancer: Imported) -> bool:
        return any(copy.state.made_by is not None for copy in self._copies.get(instancer, ()))

    def build_needed(self, losses: Losses) -> list[Imported]:
        """Makes objects of the repeats whose instancers are not live, and returns them."""
        stand_ins, count = self.stand_ins(), len(self.built)
        for copies in self._copies.values():
            for first in [copy for copy in copies if copy.repeats and copy not in stand_ins]:
                built = build_repeats(first, losses)
                copies += built
                self.built += built
        return self.built[count:]

    def stand_ins(self) -> set[Imported]:
        """Returns the copies that live instancers make again, with the copies inside those."""
        remade = [
            copy
            for instancer in self.live
            for copy in self._copies.get(instancer, ())
            if copy.state.made_by is not None
        ]
        return set(self.with_copies(remade))

    def with_copies(self, objects: list[Imported]) -> list[Imported]:
        """Returns the objects and, recursively, their copies."""
        found = list(objects)
        seen = set(found)
        for imported in found:  # The list grows as it is walked.
            for copy in self._copies.get(imported, ()):
                if copy not in seen:
                    seen.add(copy)
                    found.append(copy)
        return found
