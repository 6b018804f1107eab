"""Takes the damaged parts out of the JSON of a state, so that the rest of the source can be read."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from ...scene.losses import LossKind
from ...scene.records import Datablock, Record
from ...storage.json_tree import BrokenRule, JsonNode
from ...storage.records import read_record

_T = TypeVar("_T")
# A record is read again after each repair. One that needs more repairs than this is left out as a whole.
_MAX_REPAIRS = 8


class SourceLoss(LossKind):
    """A kind of loss that concerns the stored source."""

    DAMAGED_SOURCE = "Parts of the source were left out, because they are damaged"


def read_around_damage(read: Callable[[], _T], holder: JsonNode, report: Callable[[BrokenRule], None]) -> _T:
    """Returns what `read` gives, if need be after removing what is damaged in the sources below `holder`.

    `report` gets each fault that was removed. Any other fault is raised.
    """
    try:
        return read()
    except BrokenRule:
        states = [node for node in _objects_in(holder) if node["record"] or node["datablocks"]]
    for state in states:
        for fault in _repair_state(state):
            report(fault)
    return read()


def _objects_in(node: JsonNode) -> Iterator[JsonNode]:
    """Yields the JSON objects at and below a node, but nothing that is inside a record."""
    if isinstance(node.value, dict):
        yield node
    for key, child in _children(node).items():
        if key not in ("record", "datablocks", "bones"):
            yield from _objects_in(child)


def _children(node: JsonNode) -> dict[Any, JsonNode]:
    if isinstance(node.value, list):
        return dict(enumerate(node))
    return dict(node.members()) if isinstance(node.value, dict) else {}


def _repair_state(state: JsonNode) -> Iterator[BrokenRule]:
    """Repairs the source of an object or a scene, and the datablock table if that holds any source."""
    record, entries = state["record"], list(_children(state["datablocks"]).values())
    if _has_source(record):
        yield from _repair(record, Record)
    if isinstance(state["datablocks"].value, list) and any(map(_has_source, [record, *entries])):
        for index, entry in enumerate(entries):
            if isinstance(entry.value, dict):
                yield from _repair(entry, Datablock)
            else:
                state["datablocks"].value[index] = {}
                yield entry.error("must be an object")


def _has_source(record: JsonNode) -> bool:
    return isinstance(record.value, dict) and "source" in record.value


def _repair(record: JsonNode, record_type: type[Record]) -> Iterator[BrokenRule]:
    for _ in range(_MAX_REPAIRS):
        try:
            read_record(record_type, record)
        except BrokenRule as fault:
            _remove(record, fault.path)
            yield fault
        else:
            return
    record.value.clear()
    yield record.error("is damaged throughout")


def _remove(record: JsonNode, path: str) -> None:
    """Removes the innermost member that holds the fault. Items of a list stay, since links count them."""
    node, holder, name = record, record, None
    while node.path != path:
        inside = [item for item in _children(node).items() if f"{path}/".startswith(f"{item[1].path}/")]
        if not inside:
            break
        key, child = max(inside, key=lambda item: len(item[1].path))
        if isinstance(key, str):
            holder, name = node, key
        elif child.path == path and holder.path.endswith("/lists"):
            node.value[key] = {}
            return
        node = child
    holder.value.pop(name, None)
