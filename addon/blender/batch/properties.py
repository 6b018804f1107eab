"""Lists all that Blender tells of a datablock, so that `verify` can compare it.

This walk uses neither the codec nor its handlers, so it notices what they leave out.
"""

import re
import zlib
from typing import Any

import bpy
import numpy as np

from ..access import present
from ..rna.handlers import names

# A datablock is known by its type and its name.
BlockKey = tuple[str, str]

# These are the state of an editor, Blender's bookkeeping, or a second way to something that is listed.
_IGNORED = names(
    "rna_type id_data original library library_weak_reference override_library preview tag use_extra_user "
    "is_runtime_data select active is_active show_expanded is_valid matrix matrix_world matrix_local "
    "matrix_basis dimensions animation_visualization motion_path children child bone edit_bones collections "
    "channels internal_links channelbags action_slot_handle last_slot_identifier action_suitable_slots "
    "slot_handle action_slot_handle_tweak_storage joint_bindings texture_paint_images texture_paint_slots "
    "paint_active_slot paint_clone_slot material_slots vertex_groups annotation grease_pencil "
    "texspace_location texspace_size location_absolute"
)
_IGNORED_PREFIXES = ("bl_", "open_", "active_", "select_")
# These cannot be set directly, but are part of what the artist has built.
_READ_ONLY = frozenset({"type", "name", "socket_type", "in_out", "use_connect", "head_local", "tail_local"})
# Only these properties count for some types. Meshes and modifiers are compared elsewhere.
_SHARED = ("animation_data", "asset_data", "use_fake_user")
_ONLY: dict[type, tuple[str, ...]] = {
    bpy.types.Mesh: (*_SHARED, "materials", "shape_keys"),
    bpy.types.ShapeKey: ("name", "value"),
    bpy.types.Modifier: ("node_group", "texture"),
    bpy.types.Image: (*_SHARED, "alpha_mode", "colorspace_settings"),
    bpy.types.VectorFont: ("asset_data",),
    bpy.types.Collection: (*_SHARED, "instance_offset"),
    bpy.types.NodeSocket: ("name", "default_value"),
    bpy.types.Scene: (
        *("world", "unit_settings", "frame_start", "frame_end", "frame_step", "frame_current"),
        *("timeline_markers", "render", "view_settings", "display_settings", "eevee"),
    ),
}
# A pointer to one of these is listed as a name, since another list holds the struct itself.
_NAMED = ("Bone", "PoseBone", "BoneCollection", "Node", "ActionGroup", "ActionSlot", "NodeTreeInterfaceItem")
# The order of these lists means nothing.
_BY_NAME = ("nodes", "bones", "collections_all")
# Lists of these types can be very long, and are read as arrays.
_POINTS = ("Keyframe", "FCurveSample", "BezierSplinePoint", "SplinePoint", "LatticePoint")
_ARRAY_TYPES = {"FLOAT": np.float32, "INT": np.int32, "ENUM": np.int32, "BOOLEAN": np.bool_}
# Blender numbers the inputs of a rebuilt node group anew, and data paths have those numbers.
_SOCKET_NUMBER = re.compile(r"\b(?:Socket|Input)_\d+\b")
_BUILT_IN_FONT = "<builtin>"
_MAX_PIXEL_VALUES = 2**24


def key_of(block: bpy.types.ID) -> BlockKey:
    # Older releases had other names for the built-in font, and no script can rename it.
    is_built_in = isinstance(block, bpy.types.VectorFont) and block.filepath == _BUILT_IN_FONT
    return block.id_type, _BUILT_IN_FONT if is_built_in else block.name


class PropertyList:
    """The values of one datablock by their paths, and the other datablocks that it links to."""

    def __init__(self, block: bpy.types.ID) -> None:
        self.values: dict[str, Any] = {}
        self.links: list[bpy.types.ID] = []
        self._above: list[Any] = []
        self._add_struct(block, "")

    def _add_struct(self, struct: Any, path: str) -> None:
        if struct in self._above:
            return
        self._above.append(struct)
        only = next((listed for kind, listed in _ONLY.items() if isinstance(struct, kind)), None)
        for prop in struct.bl_rna.properties:
            name = prop.identifier
            is_compared = name in only if only else _is_compared(struct, prop)
            if is_compared and not _has_no_effect(struct, name):
                self._add_property(struct, prop, f"{path}.{name}" if path else name)
        self._add_unlisted(struct, path)
        self._above.pop()

    def _add_property(self, struct: Any, prop: Any, path: str) -> None:
        value = getattr(struct, prop.identifier)
        if prop.type == "COLLECTION":
            self._add_list(value, prop, path)
        elif prop.type == "POINTER":
            self._add_pointer(value, path)
        elif isinstance(struct, bpy.types.Node) and prop.identifier in ("location", "width", "height"):
            self.values[path] = np.rint(value)
        elif prop.type == "FLOAT" or getattr(prop, "is_array", False):
            self.values[path] = np.array(value, float)
        elif prop.identifier == "data_path":
            self.values[path] = _SOCKET_NUMBER.sub("Socket", value)
        else:
            self.values[path] = value

    def _add_pointer(self, value: Any, path: str) -> None:
        if value is None:
            return
        if isinstance(value, bpy.types.ID) and not value.is_embedded_data:
            # An import goes into the open scene, whatever that is called.
            self.values[path] = "the scene" if value == bpy.context.scene else key_of(value)
            self.links.append(value)
        elif isinstance(value, bpy.types.ID) and not path.endswith("node_tree"):
            self.values[path] = value.id_type
        elif any(isinstance(value, getattr(bpy.types, kind, ())) for kind in _NAMED):
            self.values[path] = _name_of(value)
        else:
            self._add_struct(value, path)

    def _add_list(self, items: Any, prop: Any, path: str) -> None:
        if items:
            self.values[path] = len(items)
        if prop.fixed_type.identifier in _POINTS:
            self._add_points(items, prop.fixed_type, path)
        elif prop.fixed_type.identifier == "NodeLink":
            self.values[path] = sorted(_describe_link(link) for link in items if _is_in_use(link))
        else:
            for index, item in enumerate(items):
                item_path = f'{path}["{item.name}"]' if prop.identifier in _BY_NAME else f"{path}[{index}]"
                if item is None or isinstance(item, bpy.types.ID):
                    self._add_pointer(item, item_path)
                else:
                    self._add_struct(item, item_path)

    def _add_points(self, points: Any, point_type: Any, path: str) -> None:
        for prop in point_type.properties if points else ():
            if prop.type in _ARRAY_TYPES and _is_compared(None, prop):
                width = max(getattr(prop, "array_length", 1), 1)
                values = np.empty(len(points) * width, _ARRAY_TYPES[prop.type])
                points.foreach_get(prop.identifier, values)
                self.values[f"{path}.{prop.identifier}"] = values

    def _add_unlisted(self, struct: Any, path: str) -> None:
        """Adds what the walk over properties does not reach, or passes over in other types."""
        if isinstance(struct, bpy.types.ID | bpy.types.Bone | bpy.types.PoseBone | bpy.types.BoneCollection):
            for key, value in struct.items():
                if key not in struct.bl_rna.properties and not key.startswith(("cycles", "glTF2", "_RNA")):
                    self._add_custom_property(value, f'{path}["{key}"]')
        if isinstance(struct, bpy.types.Bone):
            self.values[f"{path}.matrix_local"] = np.array(struct.matrix_local)
            self.values[f"{path}.collections"] = sorted(item.name for item in struct.collections)
        elif isinstance(struct, bpy.types.Object):
            for index, slot in enumerate(struct.material_slots):
                self._add_pointer(slot.material, f"material_slots[{index}]")
        elif isinstance(struct, bpy.types.Image):
            self.values["pixels"] = _describe_pixels(struct)
        elif struct.bl_rna.identifier == "ActionKeyframeStrip":
            for index, slot in enumerate(struct.id_data.slots):
                if (bag := struct.channelbag(slot)) and bag.fcurves:
                    self._add_struct(bag, f"slots[{index}]")

    def _add_custom_property(self, value: Any, path: str) -> None:
        if isinstance(value, bpy.types.ID):
            self._add_pointer(value, path)
        elif hasattr(value, "to_dict") or isinstance(value, list):
            for key, member in enumerate(value) if isinstance(value, list) else value.items():
                self._add_custom_property(member, f"{path}[{key!r}]")
        else:
            self.values[path] = value.to_list() if hasattr(value, "to_list") else value


def _is_compared(struct: Any, prop: Any) -> bool:
    name = prop.identifier
    if name in _IGNORED or name.startswith(_IGNORED_PREFIXES) or getattr(prop, "is_deprecated", False):
        return False
    # An add-on's properties are in a Python class.
    if prop.is_runtime and any(name in vars(base) for base in type(struct).__mro__):
        return False
    if isinstance(struct, bpy.types.Action) and name in ("fcurves", "groups", "id_root"):
        return not hasattr(struct, "slots")
    if prop.type in ("POINTER", "COLLECTION"):
        return True
    is_path = prop.type == "STRING" and prop.subtype in ("FILE_PATH", "DIR_PATH", "FILE_NAME")
    return not is_path and (name in _READ_ONLY or not prop.is_readonly)


def _has_no_effect(struct: Any, name: str) -> bool:
    """Tells whether Blender ignores a property of this struct, or works its value out by itself."""
    if isinstance(struct, bpy.types.Object):
        if name == "field":
            return struct.field is None or struct.field.type == "NONE"
        if name == "collision":
            return struct.collision is None or not struct.collision.use
        return "empty" in name and struct.type != "EMPTY"
    if isinstance(struct, bpy.types.NlaStrip):
        is_animated = {"influence": struct.use_animated_influence, "strip_time": struct.use_animated_time}
        return not is_animated.get(name, True)
    if isinstance(struct, bpy.types.NodeSocket):
        is_result = struct.is_output and present(struct.node).type not in ("VALUE", "RGB", "NORMAL")
        return is_result or not struct.enabled
    if struct.bl_rna.identifier == "ActionLayer":
        return name == "name"
    if isinstance(struct, bpy.types.Spline):
        if name.endswith("_v"):
            return struct.point_count_v <= 1
        return name == "order_u" and struct.type != "NURBS"
    if isinstance(struct, bpy.types.ImageFormatSettings):
        if name == "use_exr_interleave":
            return struct.file_format != "OPEN_EXR_MULTILAYER"
        return name.endswith("_settings") and struct.color_management != "OVERRIDE"
    if isinstance(struct, bpy.types.NodeTree):
        return struct.is_embedded_data and name == "name"
    if isinstance(struct, bpy.types.NodeFrame):
        return struct.shrink and name in ("width", "height")
    is_derived = name in ("width", "height", "inputs", "socket_idname")
    return is_derived and isinstance(struct, bpy.types.NodeReroute)


def _name_of(struct: Any) -> str:
    return struct.identifier if struct.bl_rna.identifier == "ActionSlot" else struct.name


def _is_in_use(link: Any) -> bool:
    """A node keeps its links to the sockets that its settings hide, but they carry nothing."""
    return link.from_socket.enabled and link.to_socket.enabled


def _describe_link(link: Any) -> tuple[str, int, str, int, bool]:
    start, end = link.from_node, link.to_node
    output, target = list(start.outputs).index(link.from_socket), list(end.inputs).index(link.to_socket)
    return start.name, output, end.name, target, link.is_muted


def _describe_pixels(image: Any) -> tuple[int, ...]:
    """Returns the size of an image, and unless it is very large, a checksum of its pixels at 8 bits."""
    width, height = image.size
    if width * height * image.channels > _MAX_PIXEL_VALUES:
        return width, height
    pixels = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(pixels)
    return width, height, zlib.crc32(np.rint(pixels * 255).tobytes())
