"""Converts the frame numbers in records to another frame rate."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ....scene.records import Record
from ....storage.limits import MAX_FLOAT


def is_number(value: Any) -> bool:
    """Tells whether a value from a file is a number that Blender can hold."""
    return type(value) in (int, float) and abs(value) <= MAX_FLOAT


def scaled(record: Record, names: Iterable[str], factor: float, as_integers: bool = False) -> Record:
    """Returns a copy of a record with the named settings multiplied. What is not a number stays as it is."""
    settings = dict(record.settings)
    for name in names:
        value: Any = settings.get(name)
        if factor != 1 and is_number(value) and is_number(value * factor):
            settings[name] = round(value * factor) if as_integers else value * factor
    return replace(record, settings=settings)
