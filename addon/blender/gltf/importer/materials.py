"""Fills material slots, and points each material at the layers of the restored mesh."""

from collections.abc import Collection, Set
from typing import Any

import bpy

from ....formats.common.looks import check_look, materials_with_source
from ....formats.gltf.looks import OPTIONAL_EXTENSIONS, LookReader, find_images
from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.names import default_layer_name
from ....formats.gltf.record import MaterialLink, MeshRecord
from ....formats.gltf.storage import Reference
from ....scene.losses import Losses
from ....scene.records import Datablock
from ....scene.state import SceneState
from ....storage.json_tree import JsonNode
from ....storage.uris import Files
from ...access import narrow, present
from ...materials.leftovers import Leftovers
from ..stock.importer import StockImport
from ..stock.variants import variant_entries

# These place a node that we add, relative to the node that it serves or copies.
_UV_NODE_OFFSET = (-200, -70)
_COLOR_NODE_OFFSET = (0, -120)


class MaterialLinker:
    """Makes the Blender material for each link in a file's records, once."""

    def __init__(self, stock: StockImport, losses: Losses) -> None:
        # The entries of the file's datablock tables refer to these by index.
        self.table_links: list[MaterialLink | None] = []
        self._stock = stock
        self._file_materials = stock.materials
        self._leftovers = Leftovers()
        # These are the names of the materials that have a source.
        self._source_names: set[str] = set()
        self._losses = losses
        # The keys are a material's index in the file, and whether vertex colours tint it.
        self._linked: dict[tuple[int | None, bool], bpy.types.Material | None] = {}
        # The blank materials that stand for those of which the file has only the name.
        self._blank: dict[str, bpy.types.Material] = {}

    def read_sources(self, root: JsonNode, states: Collection[SceneState]) -> None:
        """Gives the source's images their bytes, and drops the nodes of the materials that were changed.

        This must come before the importer makes a material, which edits the file's JSON.
        """
        if not any(entry.source for state in states for entry in state.datablocks):
            return
        # The importer itself reads an image wherever the file says that it is.
        files = Files(self._stock.path, allow_outside=True)
        finder, digests = find_images(root, self._stock.buffers, files)
        finder.fill(states)
        looks = LookReader(root, lambda index: digests.get(index, ""))
        self._source_names = {entry.name for entry in materials_with_source(states)}
        for entry in materials_with_source(states):
            for index in self._file_indices(entry):
                check_look(entry, looks.look(index), OPTIONAL_EXTENSIONS)

    def remove_leftovers(self, restored: Set[bpy.types.ID]) -> None:
        """Removes the images and groups of the node trees that the source has replaced."""
        self._leftovers.remove(restored)
        self._file_materials.forget_removed_images()

    def fill_slots(self, mesh: bpy.types.Mesh, record: MeshRecord) -> None:
        """Gives a mesh the material slots of its record."""
        mesh.materials.clear()
        for slot, name in enumerate(record.mesh.material_slots):
            material = self.material(record.materials.get(slot), record.mesh.active.render_color)
            if material is None and name is not None:
                self._losses.add(GltfLoss.GLTF_MATERIAL_NAMES, name)
                if name not in self._blank:
                    self._blank[name] = bpy.data.materials.new(name)
                material = self._blank[name]
            mesh.materials.append(material)

    def fill_variants(
        self, mesh: bpy.types.Mesh, record: MeshRecord, drawn: list[tuple[int | None, bool]]
    ) -> None:
        """Gives each variant entry of a mesh its material.

        For each entry, `drawn` has the index of its glTF material and whether vertex colours tint it.
        """
        if not drawn:
            return
        links = {reference.index: link for reference, link in record.variant_materials}
        for entry, (index, is_tinted) in zip(variant_entries(mesh), drawn, strict=True):
            if type(index) is int and index >= 0:
                link = links.get(index) or MaterialLink(Reference(index), color="" if is_tinted else None)
                entry.material = self.material(link, record.mesh.active.render_color)

    def material(self, link: MaterialLink | None, render_color: str) -> bpy.types.Material | None:
        """Returns the material for a link. `render_color` is the colour attribute that the mesh renders."""
        if link is None:
            return None
        key = (link.material.index, link.color is not None)
        if key not in self._linked:
            self._linked[key] = self._make(link, render_color)
        return self._linked[key]

    def materials_for(self, entry: Datablock, create: bool) -> list[bpy.types.Material]:
        """Returns the materials for a table entry. This makes the class a `MaterialSource`."""
        indices = self._file_indices(entry)
        if create:
            for link in self.table_links:
                if link and link.material.index in indices:
                    self.material(link, "")
        made = (self._linked.get((index, is_tinted)) for index in indices for is_tinted in (False, True))
        blank = self._blank.get(entry.name) if entry.source else None
        return [material for material in (*made, blank) if material]

    def _file_indices(self, entry: Datablock) -> list[int]:
        """Returns the indices of the glTF materials that stand for a table entry."""
        files = self._file_materials
        position = -1 if entry.material is None else entry.material
        link = self.table_links[position] if 0 <= position < len(self.table_links) else None
        index = link.material.index if link else None
        listed = [index] if index is not None and index < files.count else []
        if listed and files.name(listed[0]) == entry.name:
            return listed
        if listed and files.name(listed[0]) in self._source_names:
            listed = []  # An optimiser has merged materials that look alike, but have different nodes.
        # Version 1 knew materials only by name, and an optimiser may have reordered them.
        return files.indices_named(entry.name) or listed

    def _make(self, link: MaterialLink, render_color: str) -> bpy.types.Material | None:
        """Has the importer make a material, and points its nodes at the layers that the link names."""
        index, uv_maps = link.material.index, link.uv_maps
        if index is not None and index < self._file_materials.count and link.texture_uv_maps:
            # Some UV maps share a number in the file, so each is given its own.
            numbers = {name: number for number, name in enumerate(sorted(set(link.texture_uv_maps.values())))}
            self._file_materials.set_tex_coords(
                index, {key: numbers[name] for key, name in link.texture_uv_maps.items()}
            )
            uv_maps = {number: name for name, number in numbers.items()}
        material = self._file_materials.blender_material(index, link.color is not None)
        if material and material.node_tree:
            _rename_uv_maps(material.node_tree, uv_maps)
            _rename_colors(material.node_tree, link, render_color)
        return material


def _rename_uv_maps(tree: bpy.types.NodeTree, uv_maps: dict[int, str]) -> None:
    """Points a material's nodes at the restored UV maps, instead of the names that the importer would use."""
    names = {default_layer_name("TEXCOORD", number): name for number, name in uv_maps.items()}
    for node in list(tree.nodes):
        if hasattr(node, "uv_map"):
            node.uv_map = names.get(node.uv_map, node.uv_map)
        elif node.type == "TEX_IMAGE" and uv_maps.get(0) and not node.inputs["Vector"].is_linked:
            # With no UV node the texture would follow the rendered map, which need not be the first.
            uv_node = _add_node(tree, "ShaderNodeUVMap", node, _UV_NODE_OFFSET)
            narrow(uv_node, bpy.types.ShaderNodeUVMap).uv_map = uv_maps[0]
            tree.links.new(uv_node.outputs["UV"], node.inputs["Vector"])


def _rename_colors(tree: bpy.types.NodeTree, link: MaterialLink, render_color: str) -> None:
    """Points a material's nodes at the restored colour attributes.

    glTF has one layer for colour and alpha, where the material may have read two layers, or only one part.
    """
    tints = link.tints or dict.fromkeys(("color", "alpha"), link.color or "")
    for node in list(filter(_reads_vertex_colors, tree.nodes)):
        # The importer's node reads the first layer, and a second layer needs another node.
        readers: dict[str, bpy.types.Node] = {}
        for name in dict.fromkeys(tints.values()):
            readers[name] = _add_node(tree, node.bl_idname, node, _COLOR_NODE_OFFSET) if readers else node
            _set_color_layer(readers[name], name, render_color)
        for part, output in (("color", "Color"), ("alpha", "Alpha")):
            for node_link in list(present(node.outputs[output].links)):
                target = present(node_link.to_socket)
                if part in tints:
                    tree.links.new(readers[tints[part]].outputs[output], target)
                else:
                    tree.links.remove(node_link)
                    _set_to_one(target)


def _reads_vertex_colors(node: bpy.types.Node) -> bool:
    """Tells whether a node is the importer's reader of COLOR_0. From 5.3 it is an Attribute node."""
    if isinstance(node, bpy.types.ShaderNodeAttribute):
        return node.attribute_name == default_layer_name("COLOR", 0)
    return node.type == "VERTEX_COLOR"


def _set_color_layer(node: bpy.types.Node, name: str, render_color: str) -> None:
    """Makes a node read a colour attribute. An empty name stands for the attribute that is rendered."""
    if isinstance(node, bpy.types.ShaderNodeAttribute):
        # An Attribute node has no default layer.
        node.attribute_name = name or render_color
    else:
        narrow(node, bpy.types.ShaderNodeVertexColor).layer_name = name


def _set_to_one(socket: Any) -> None:
    """Sets a socket of any numeric type to the value that changes nothing in a product."""
    socket.default_value = 1.0 if socket.type == "VALUE" else [1.0] * len(socket.default_value)


def _add_node(
    tree: bpy.types.NodeTree, idname: str, beside: bpy.types.Node, offset: tuple[int, int]
) -> bpy.types.Node:
    node = tree.nodes.new(idname)
    node.location = (beside.location.x + offset[0], beside.location.y + offset[1])
    return node
