"""The adapter for the stock exporter's settings and for the glTF objects that it gathers."""

from copy import copy
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from io_scene_gltf2.blender.exp.material.materials import get_base_material, get_final_material
from io_scene_gltf2.io.com.constants import ComponentType
from io_scene_gltf2.io.exp.binary_data import BinaryData

from ....formats.gltf.bmesh_encoding.checksums import Drawn
from ....formats.gltf.primitives import LINES, POINTS, TRIANGLES
from ....formats.gltf.record import MaterialLink
from ....formats.gltf.storage import Reference
from ....mesh.arrays import Array
from ....storage.staging import Staging


class StockExport:
    """One run of the stock exporter."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        self.path = Path(settings["gltf_filepath"])
        self.y_up: bool = settings["gltf_yup"]
        self.applies_modifiers: bool = settings["gltf_apply"]
        self.exports_instances: bool = settings["gltf_gn_mesh"]
        self.exports_uvs: bool = settings["gltf_texcoords"]
        self.exports_normals: bool = settings["gltf_normals"]
        self.exports_colors: bool = settings["gltf_vertex_color"] != "NONE"
        self.exports_shape_keys: bool = settings["gltf_morph"]
        self.exports_skins: bool = settings["gltf_skins"]
        self.exports_materials: bool = settings["gltf_materials"] not in ("NONE", "PLACEHOLDER")
        self.splits_by_material: bool = settings["gltf_materials"] != "NONE"
        self.uses_gltfpack: bool = settings["gltf_use_gltfpack"]
        self.reorders_triangles = bool(
            settings["gltf_draco_mesh_compression"] or settings.get("gltf_meshopt_compression")
        )
        self._asked_for_loose = (settings["gltf_loose_edges"], settings["gltf_loose_points"])
        self._paths = {
            key: settings[key] for key in ("gltf_filepath", "gltf_filedirectory", "gltf_texturedirectory")
        }
        self._materials: dict[Any, MaterialLink | None] = {}
        self._gathered_materials: list[tuple[Reference, Any]] = []
        self._index_accessors: dict[tuple[int, bytes], Any] = {}
        self._material_indices: list[Any] = []

    def warn(self, message: str) -> None:
        self._settings["log"].warning(message, popup=True)

    def inform(self, message: str) -> None:
        self._settings["log"].info(message, popup=True)

    def close_log(self) -> None:
        """After an exception the log would stay attached, and print every later line twice."""
        self._settings["log"].flush()

    def force_loose_geometry(self, forced: bool) -> None:
        """Have the next mesh's loose edges and points drawn; without them a faceless mesh is dropped."""
        edges, points = self._asked_for_loose
        self._settings.update(gltf_loose_edges=edges or forced, gltf_loose_points=points or forced)

    def drop_forced_loose_geometry(self, gltf_mesh: Any) -> None:
        edges, points = self._asked_for_loose
        wanted = {LINES: edges, POINTS: points}
        gltf_mesh.primitives = [each for each in gltf_mesh.primitives if wanted.get(each.mode, True)]

    def is_tiled(self, material: bpy.types.Material) -> bool:
        """The faces of a UDIM material are split into one primitive for each tile."""
        return bool(self._base_material(material)[1]["udim_info"])

    def gather_despite_missing_groups(self, material: Any) -> bool:
        """The exporter of some releases fails on a node group whose library is missing.

        It remembers each material that it has gathered, so this gathers such a one with the group
        unplugged. Returns whether the material has such a group.
        """
        tree = material.node_tree
        links = [link for link in tree.links if _is_missing_group(link.from_node)] if tree else []
        sockets = [(link.from_socket, link.to_socket, link.is_muted) for link in links]
        if not links:
            return False
        for link in links:
            tree.links.remove(link)
        try:
            self._base_material(material)
        finally:
            for source, target, muted in sockets:
                tree.links.new(source, target).is_muted = muted
        return True

    def _base_material(self, material: bpy.types.Material) -> tuple[Any, dict[str, Any]]:
        # The animation exporter looks up every gathered material here.
        entry = {"blender": material.original} if bpy.app.version >= (5, 3) else material.original
        self._settings.setdefault("material_identifiers", {}).setdefault(id(material), entry)
        return get_base_material(0, (material,), self._settings)[-2:]

    def material(
        self, material: bpy.types.Material, mesh: bpy.types.Mesh, gltf_mesh: Any
    ) -> MaterialLink | None:
        """Have a material written, whether or not a face uses it. `gltf_mesh` may be None."""
        if material.original not in self._materials:
            self._materials[material.original] = self._gather_material(material, mesh, gltf_mesh)
        return self._materials[material.original]

    def _gather_material(self, material: Any, mesh: Any, gltf_mesh: Any) -> MaterialLink | None:
        gathered, info = self._base_material(material)
        uv_names = mesh.uv_layers.keys()
        uses = [use for use in info["uv_info"].values() if "type" in use]
        # A material can read any attribute as UVs; such ones are numbered after the UV maps.
        others = sorted({use["value"] for use in uses if use["type"] == "Attribute"} - set(uv_names))
        numbers = {name: number for number, name in enumerate([*uv_names, *others])}
        rendered = next((numbers[layer.name] for layer in mesh.uv_layers if layer.active_render), 0)
        names = sorted({use.get("value", "") for use in uses}, reverse=True)

        if info["udim_info"]:
            drawn = [each.material for each in gltf_mesh.primitives if each.material] if gltf_mesh else []
            gathered = next((each for each in drawn if each.name.startswith(f"{material.name}.1")), None)
        elif gathered is not None:
            gathered = get_final_material(mesh, material, numbers, gathered, info["uv_info"], self._settings)
        if gathered is None:
            return None

        colors = info["vc_info"]
        tint = next((part for part in ("color", "alpha") if colors.get(f"{part}_type")), None)
        link = MaterialLink(
            Reference(),
            uv_maps={numbers.get(name, rendered): name for name in names},
            color=None if tint is None else colors.get(tint) or "",
        )
        self._gathered_materials.append((link.material, gathered))
        return link

    def set_indices(self, primitive: Any, indices: Array) -> None:
        """Stock accessors are shared between meshes, so this makes a new one, shared in the same way."""
        key = (primitive.indices.component_type, indices.tobytes())
        if key not in self._index_accessors:
            accessor = self._index_accessors[key] = copy(primitive.indices)
            accessor.buffer_view = BinaryData(key[1], primitive.indices.buffer_view.bufferViewTarget)
        primitive.indices = self._index_accessors[key]

    def hand_over_materials(self, scene: Any) -> None:
        """The exporter replaces whatever it finds on a scene's attributes by an index."""
        self._material_indices = scene.polykeep_materials = [each for _, each in self._gathered_materials]

    def resolve_materials(self) -> None:
        for (reference, _), index in zip(self._gathered_materials, self._material_indices, strict=False):
            reference.index = int(index)

    def is_alone_with_glb(self) -> bool:
        """Whether the file is a .glb with one buffer, which nothing else may read or add to."""
        settings = self._settings
        hooked = len(settings["gltf_user_extensions"]) + len(settings["post_export_callbacks"])
        is_plain_glb = settings["gltf_format"] == "GLB" and not self.reorders_triangles
        return is_plain_glb and hooked == 1 and not self.uses_gltfpack

    def write_aside(self) -> Staging:
        """Send every file that is written from now on to a staging folder."""
        textures = Path(self._paths["gltf_texturedirectory"])
        staging = Staging(self.path, [textures])
        self._settings.update(
            gltf_filepath=str(staging.path_for(self.path)),
            gltf_filedirectory=f"{staging.path_for(self.path.parent)}/",
            gltf_texturedirectory=str(staging.path_for(textures)),
        )
        return staging

    def restore_paths(self) -> None:
        self._settings.update(self._paths)


def destination(settings: dict[str, Any]) -> tuple[str, str]:
    """The file, and the collection if only one is exported."""
    return settings["gltf_filepath"], settings["gltf_collection"]


def _is_missing_group(node: Any) -> bool:
    if node.type != "GROUP":
        return False
    group = node.node_tree
    return group is None or group.is_missing or any(map(_is_missing_group, group.nodes))


def triangle_primitives(gltf_mesh: Any) -> list[Any]:
    return [primitive for primitive in gltf_mesh.primitives if primitive.mode in (None, TRIANGLES)]


def indices_of(primitive: Any) -> Array:
    accessor = primitive.indices
    return np.frombuffer(accessor.buffer_view.data, ComponentType.to_numpy_dtype(accessor.component_type))


def drawn(gltf_mesh: Any) -> list[Drawn]:
    parts = []
    for primitive in gltf_mesh.primitives:
        positions = np.frombuffer(primitive.attributes["POSITION"].buffer_view.data, np.float32).reshape(
            -1, 3
        )
        indices = indices_of(primitive) if primitive.indices else np.arange(len(positions))
        parts.append((TRIANGLES if primitive.mode is None else primitive.mode, positions, indices))
    return parts


def is_skinned(gltf_mesh: Any) -> bool:
    return "JOINTS_0" in gltf_mesh.primitives[0].attributes


def tree_objects(tree: Any) -> list[bpy.types.Object]:
    """The objects that are left in the exporter's tree once it has been filtered."""
    found, pending = [], list(tree.roots)
    while pending:
        node = tree.nodes[pending.pop()]
        pending.extend(node.children)
        if isinstance(node.blender_object, bpy.types.Object):
            found.append(node.blender_object)
    return found
