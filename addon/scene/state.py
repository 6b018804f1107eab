"""Modifiers that were not applied, as `extras.polykeep` holds them."""

from dataclasses import asdict, dataclass
from typing import Any

from ..storage.json_tree import JsonNode

Setting = bool | int | float | str


@dataclass(frozen=True)
class Modifier:
    type: str
    name: str
    settings: dict[str, Setting]


def write_modifiers(stack: list[Modifier]) -> list[dict[str, Any]]:
    return [asdict(modifier) for modifier in stack]


def read_modifiers(stack: JsonNode) -> list[Modifier]:
    return [
        Modifier(
            each["type"].text(),
            each["name"].text(),
            {key: _read_setting(setting) for key, setting in each["settings"].members().items()},
        )
        for each in stack
    ]


def _read_setting(setting: JsonNode) -> Setting:
    if isinstance(setting.value, bool):
        return setting.value
    if isinstance(setting.value, str):
        return setting.text()
    # Blender takes an integer for a float, but not 3.0 for an integer.
    number = setting.number()
    return int(number) if number.is_integer() and abs(number) < 2**31 else number
