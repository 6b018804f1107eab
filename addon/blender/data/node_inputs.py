"""The inputs and outputs of a Geometry Nodes modifier, which are custom properties before Blender 5.2."""

from typing import Any

import bpy

from ...scene.stacks import Struct
from ..rna.codec import StructReader, StructWriter, assign, stored_value
from ..rna.values import is_plain

_MENU = "NodeSocketMenu"


def interface_sockets(tree: Any, side: str) -> list[Any]:
    items = tree.interface.items_tree if tree else ()
    return [each for each in items if each.item_type == "SOCKET" and each.in_out == side]


def _holder(modifier: Any, item: Any) -> Any:
    """From 5.2, the struct that has the socket's value."""
    side = modifier.properties.inputs if item.in_out == "INPUT" else modifier.properties.outputs
    return getattr(side, item.identifier, None)


def _menu(modifier: Any, item: Any) -> dict[int, str]:
    """Its numbers depend on the order in which the choices were made."""
    choices = modifier.id_properties_ui(item.identifier).as_dict().get("items") or ()
    return {number: name for _, name, *_, number in choices}


def input_value(modifier: Any, item: Any) -> Any:
    """None if it takes no value, or a file's path."""
    if getattr(item, "subtype", "") == "FILE_PATH":
        return None
    if hasattr(modifier, "properties"):
        return getattr(_holder(modifier, item), "value", None)
    value = modifier.get(item.identifier)
    return _menu(modifier, item).get(value) if item.socket_type == _MENU and value is not None else value


def _attribute(modifier: Any, item: Any) -> tuple[str, bool]:
    """The name of the socket's attribute, and whether an input uses that."""
    if hasattr(modifier, "properties"):
        holder = _holder(modifier, item)
        return getattr(holder, "attribute_name", ""), getattr(holder, "type", "") == "ATTRIBUTE"
    return modifier.get(f"{item.identifier}_attribute_name", ""), bool(
        modifier.get(f"{item.identifier}_use_attribute")
    )


def read_inputs(modifier: Any, record: Struct, reader: StructReader) -> None:
    for side, key in (("INPUT", "inputs"), ("OUTPUT", "outputs")):
        for item in interface_sockets(modifier.node_group, side):
            record.lists.setdefault(key, []).append(entry := Struct(settings={"name": item.name}))
            if side == "INPUT":
                reader.add(entry, "value", input_value(modifier, item))
            name, is_used = _attribute(modifier, item)
            entry.settings |= ({"attribute_name": name} if name else {}) | (
                {"use_attribute": True} if is_used else {}
            )


def write_inputs(modifier: Any, record: Struct, writer: StructWriter) -> None:
    for side, key in (("INPUT", "inputs"), ("OUTPUT", "outputs")):
        items = interface_sockets(modifier.node_group, side)
        for entry in record.lists.get(key, ()):
            name = entry.settings.get("name")
            if item := next((each for each in items if each.name == name), None):
                items.remove(item)
                write = _write_to_struct if hasattr(modifier, "properties") else _write_to_properties
                if not write(modifier, item, entry, writer):
                    writer.refused.append(item.name)


def _write_to_struct(modifier: Any, item: Any, entry: Struct, writer: StructWriter) -> bool:
    holder, values = _holder(modifier, item), entry.settings | entry.arrays
    props = holder.bl_rna.properties if holder else {}
    if "attribute_name" in props and isinstance(name := values.get("attribute_name", ""), str):
        holder.attribute_name = name
        if "type" in props and values.get("use_attribute") is True:
            holder.type = "ATTRIBUTE"
    if reference := entry.references.get("value"):
        return "value" in props and writer.link(holder, "value", reference)
    if "value" in props and props["value"].type == "POINTER":
        holder.value = None
    if values.get("value", "") == "" and item.socket_type != "NodeSocketString":
        return True
    return "value" not in values or (
        input_value(modifier, item) is not None and assign(holder, "value", values["value"])
    )


def _write_to_properties(modifier: Any, item: Any, entry: Struct, writer: StructWriter) -> bool:
    key, values = item.identifier, entry.settings | entry.arrays
    if f"{key}_attribute_name" in modifier and isinstance(name := values.get("attribute_name", ""), str):
        modifier[f"{key}_attribute_name"] = name
    if f"{key}_use_attribute" in modifier:
        modifier[f"{key}_use_attribute"] = values.get("use_attribute") is True
    prop, value = item.bl_rna.properties.get("default_value"), values.get("value")
    if prop and prop.type == "POINTER" and key in modifier:
        block = writer.resolve(reference) if (reference := entry.references.get("value")) else None
        fits = isinstance(block, getattr(bpy.types, prop.fixed_type.identifier))
        modifier[key] = block if fits else None
        return fits or reference is None
    if item.socket_type == _MENU and key in modifier and value:
        value = next((number for number, name in _menu(modifier, item).items() if name == value), "")
    if value is None or (value == "" and item.socket_type == _MENU and not values.get("value")):
        return True
    return bool(prop and is_plain(prop)) and key in modifier and _set_property(modifier, key, value)


def _set_property(modifier: Any, key: str, value: Any) -> bool:
    """Without changing its type or its length, which Blender relies on."""
    current = stored_value(modifier[key])
    olds, news = (each if isinstance(each, list) else [each] for each in (current, value))
    is_text = isinstance(current, str)
    if len(olds) != len(news) or not all(isinstance(each, str if is_text else int | float) for each in news):
        return False
    try:
        news = [type(old)(new) for old, new in zip(olds, news, strict=True)]
        if isinstance(current, list):
            modifier[key][:] = news
        else:
            modifier[key] = news[0]
    except (TypeError, ValueError, OverflowError):
        return False
    return True
