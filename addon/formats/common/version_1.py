"""Reads the object and scene state of format version 1, and converts it to today's.

Version 1 had no datablock table. It kept settings in `details`, and what modifiers refer to in the lists of
a `library`. It knew materials only by name. docs/scene-format.md describes it.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ...scene.records import Datablock, Record
from ...scene.state import BoneState, CollectionState, ObjectState, SceneState
from ...storage.json_tree import JsonNode
from ...storage.records import read_record

_KINDS = {
    "collections": "Collection",
    "nodeGroups": "GeometryNodeTree",
    "textures": "Texture",
    "images": "Image",
    "meshes": "Mesh",
    "shapes": "Curve",
}
_MAX_SLOT_DIGITS = 5
_LINK_ENDS = {"from": ("fromNode", "fromSocket"), "to": ("toNode", "toSocket")}


@dataclass
class _Values:
    """The members of a version 1 struct that hold no other struct."""

    type: str = ""
    name: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, Any] = field(default_factory=dict)
    members: dict[str, Any] = field(default_factory=dict)
    data: bytes = b""


def upgrade_scene(scene: JsonNode, objects: Iterable[tuple[JsonNode, ObjectState]]) -> SceneState:
    """Returns a scene's state, and completes the states that were read from its objects' JSON.

    Raises FormatError.
    """
    upgrade = _Upgrade(scene)
    objects = list(objects)
    for node, state in objects:
        upgrade.add_data(node, state)
    upgrade.add_library()
    for node, state in objects:
        upgrade.complete_object(node, state)
    return upgrade.state


class _Upgrade:
    def __init__(self, scene: JsonNode) -> None:
        self.state = SceneState(record=_details(scene["details"]))
        self._library = scene["library"]
        # This has the new id of each datablock, by its old table and its index or name in that.
        self._ids: dict[tuple[str, int | str], int] = {}
        self._meshes_of_objects: dict[int | None, int] = {}
        for name, material in scene["materials"].members().items():
            record = _details(material["details"])
            record.structs["shader_inputs"] = _settings(material["shaderInputs"])
            self._entry(self._material_id(JsonNode(name, material.path).text()), record)
        for collection in scene["collections"]:
            record = _details(collection["details"])
            record.name = collection["name"].text()
            parents = [int(parent.number()) for parent in collection["parents"]]
            index = self._add("Collection", record)
            self.state.collections.append(CollectionState(index, parents, _details(collection["layer"])))

    def add_data(self, node: JsonNode, state: ObjectState) -> None:
        """Adds an entry for an object's data. Version 1 did not say which kind of data that is."""
        record = _details(node["data"])
        record.name = node["dataName"].text("")
        state.data_id = self._meshes_of_objects[state.id] = self._add("", record)

    def add_library(self) -> None:
        """Gives every item its id first, since an item can refer to those of other lists."""
        self._ids["fonts", 0] = self._add("VectorFont", Record())
        for index, name in enumerate(self._library["materials"]):
            self._ids["materials", index] = self._material_id(name.text())
        items = [(table, index, item) for table in _KINDS for index, item in enumerate(self._library[table])]
        for table, index, item in items:
            self._ids[table, index] = self._library_id(table, item)
        for table, index, item in items:
            if not item["shownBy"]:
                self._entry(self._ids[table, index], self._library_item(table, item))

    def complete_object(self, node: JsonNode, state: ObjectState) -> None:
        state.id = self._object_id(state.id)
        state.made_by = self._object_id(state.made_by)
        if state.parent:
            state.parent.id = self._object_id(state.parent.id)
        state.record = _details(node["details"])
        for name, bone in node["bones"].members().items():
            state.bones[name] = BoneState(
                state.bones[name].length,
                state.bones[name].pose,
                _details(bone["details"]),
                _details(bone["poseDetails"]),
            )
        cage = node["cage"]
        stack = list(cage["modifiers"]) or list(node["modifiers"])
        state.modifiers = [self._modifier(modifier) for modifier in stack]
        state.skin_modifier = _skin_index(stack)
        if state.cage:
            state.cage.id = self._reference(cage["data"])
            self._add_cage_details(state, cage, _details(node["data"]))

    def _add_cage_details(self, state: ObjectState, cage: JsonNode, details: Record) -> None:
        assert state.cage
        if state.cage.id >= 0 and self.state.datablocks[state.cage.id].kind == "Mesh":
            self._entry(state.cage.id, details)
        slots = state.cage.object_materials = Record(settings={"slots": []})
        for slot, name in cage["objectMaterials"].members().items():
            if slot.isdecimal() and len(slot) <= _MAX_SLOT_DIGITS:
                slots.settings["slots"].append(int(slot))
                if name.text():
                    slots.links[slot] = self._material_id(name.text())

    def _add(self, kind: str, record: Record) -> int:
        self.state.datablocks.append(Datablock(**vars(record), kind=kind))
        return len(self.state.datablocks) - 1

    def _entry(self, index: int, record: Record) -> None:
        """Adds the members of a record to an entry of the table."""
        entry = self.state.datablocks[index]
        for name, value in vars(record).items():
            if isinstance(value, dict):
                getattr(entry, name).update(value)
            elif value:
                setattr(entry, name, value)

    def _object_id(self, old_id: int | None) -> int | None:
        if old_id is not None and ("objects", old_id) not in self._ids:
            self._ids["objects", old_id] = self._add("Object", Record())
        return None if old_id is None else self._ids["objects", old_id]

    def _material_id(self, name: str) -> int:
        if ("materials", name) not in self._ids:
            self._ids["materials", name] = self._add("Material", Record(name=name))
        return self._ids["materials", name]

    def _library_id(self, table: str, item: JsonNode) -> int:
        if item["shownBy"]:
            return self._meshes_of_objects.get(item["shownBy"].index(), -1)
        if 0 <= item["inScene"].number(-1) < len(self.state.collections):
            return self.state.collections[item["inScene"].index()].id
        return self._add("Lattice" if item["type"].value == "LATTICE" else _KINDS[table], Record())

    def _reference(self, reference: JsonNode) -> int:
        """Returns the id that an old reference stands for, or -1 if it points to nothing."""
        table, index = reference["table"].text(), int(reference["index"].number())
        if table == "objects":
            self._object_id(index)
        return self._ids.get((table, index), -1)

    def _library_item(self, table: str, item: JsonNode) -> Record:
        if table == "nodeGroups":
            return self._node_group(item)
        record = self._struct(item)
        if table == "collections":
            objects = [self._object_id(index.index()) for index in item["objects"]]
            children = [self._ids.get((table, index.index())) for index in item["children"]]
            record.lists = {"objects": _links("object", objects), "children": _links("collection", children)}
        elif table == "meshes":
            geometry = Record(settings=read_record(_Values, item).members, data=record.data)
            slots = [self._material_id(name.text()) if name.text() else None for name in item["materials"]]
            return Record(
                "",
                record.name,
                structs={"geometry": geometry},
                lists={"materials": _links("material", slots)},
            )
        elif item["size"]:
            record.settings["size"] = item["size"].numbers()
        for spline in record.lists.get("splines", ()):
            spline.type = spline.text("type")
        return record

    def _struct(self, node: JsonNode) -> Record:
        values = read_record(_Values, node)
        return Record(
            values.type,
            values.name,
            values.settings | values.arrays,
            {name: self._reference(link) for name, link in node["references"].members().items()},
            {name: self._struct(part) for name, part in node["parts"].members().items()},
            {name: [self._struct(item) for item in items] for name, items in node["lists"].members().items()},
            data=values.data,
        )

    def _modifier(self, node: JsonNode) -> Record:
        record = self._struct(node)
        for socket in (*record.lists.get("inputs", ()), *record.lists.get("outputs", ())):
            socket.name = socket.text("name")
        return record

    def _node_group(self, group: JsonNode) -> Record:
        record = self._struct(group)
        record.lists = {"interface": [], "nodes": [], "links": []}
        for item in group["interface"]:
            socket = self._struct_with(item, {"panel": "parent"})
            socket.settings["in_out"] = "OUTPUT" if item["isOutput"].flag(False) else "INPUT"
            record.lists["interface"].append(socket)
        for item in group["nodes"]:
            node = self._struct_with(item, {"frame": "parent", "zoneEnd": "paired_output"})
            for side in ("inputs", "outputs"):
                keys = {"identifier": "identifier", "repeat": "repeat"}
                node.lists[side] = [self._struct_with(socket, keys) for socket in item[side]]
            record.lists["nodes"].append(node)
        for item in group["links"]:
            ends = {end: [item[key].index() for key in keys] for end, keys in _LINK_ENDS.items()}
            record.lists["links"].append(Record(settings={**ends, "is_muted": item["isMuted"].flag(False)}))
        return record

    def _struct_with(self, node: JsonNode, settings: dict[str, str]) -> Record:
        """Reads a struct, with some of its own members as settings of other names."""
        record = self._struct(node)
        record.settings |= {name: node[key].value for key, name in settings.items() if node[key]}
        return record


def _settings(node: JsonNode) -> Record:
    return read_record(Record, JsonNode({"settings": node.value}, node.path))


def _details(node: JsonNode) -> Record:
    """Reads `details`, in which the settings of a nested struct have paths such as "dof.use_dof"."""
    record = read_record(Record, node)
    settings, record.settings = record.settings, {}
    for path, value in settings.items():
        *struct_names, name = path.split(".", 3)
        struct = record
        for struct_name in struct_names:
            struct = struct.structs.setdefault(struct_name, Record())
        struct.settings[name] = value
    return record


def _links(name: str, ids: list[int | None]) -> list[Record]:
    return [Record() if index is None else Record(links={name: index}) for index in ids]


def _skin_index(stack: list[JsonNode]) -> int | None:
    """The first release marked no skin. It stored no other Armature modifier, and no references."""
    armatures = [index for index, modifier in enumerate(stack) if modifier["type"].value == "ARMATURE"]
    marked = [index for index in armatures if stack[index]["isSkin"].flag(False)]
    unlinked = [index for index in armatures if not stack[index]["references"].value]
    return next(iter(marked + unlinked), None)
