"""Fills material slots, and points each material at the layers of the restored mesh."""

from typing import Any

import bpy

from ....formats.gltf.names import default_layer_name
from ....formats.gltf.record import MaterialLink, MeshRecord
from ....mesh import Mesh
from ....scene.losses import Losses
from ..stock.importer import StockImport

_UV_NODE_OFFSET = (-200, -70)


class MaterialLinker:
    def __init__(self, stock: StockImport, losses: Losses) -> None:
        self._stock = stock
        self._losses = losses
        self._linked: dict[tuple[int | None, bool], bpy.types.Material | None] = {}
        self._blank: dict[str, bpy.types.Material] = {}

    def fill_slots(self, mesh: bpy.types.Mesh, record: MeshRecord) -> None:
        mesh.materials.clear()
        for slot, name in enumerate(record.mesh.material_slots):
            material = self.material(record.materials.get(slot), record.mesh)
            if material is None and name is not None:
                self._losses.add("The file has only the names of materials", name)
                material = self._blank.get(name) or self._blank.setdefault(name, bpy.data.materials.new(name))
            mesh.materials.append(material)

    def material(self, link: MaterialLink | None, mesh: Mesh) -> bpy.types.Material | None:
        if link is None:
            return None
        key = (link.material.index, link.color is not None)
        if key not in self._linked:
            material = self._linked[key] = self._stock.material(*key)
            if material and material.node_tree:
                _rename_layers(material.node_tree, link, mesh.active.render_color)
        return self._linked[key]


def _rename_layers(tree: Any, link: MaterialLink, render_color: str) -> None:
    """The stock importer's nodes ask for layers by the names that it would have given them."""
    uv_names = {default_layer_name("TEXCOORD", number): name for number, name in link.uv_maps.items()}
    for node in list(tree.nodes):
        if hasattr(node, "uv_map"):
            node.uv_map = uv_names.get(node.uv_map, node.uv_map)
        elif node.type == "VERTEX_COLOR":
            node.layer_name = link.color or ""
        elif node.type == "ATTRIBUTE" and node.attribute_name == default_layer_name("COLOR", 0):
            node.attribute_name = link.color or render_color  # From 5.3; this node has no default layer.
        elif node.type == "TEX_IMAGE" and link.uv_maps.get(0) and not node.inputs["Vector"].is_linked:
            # With no UV node the texture would follow the rendered map, which need not be the first.
            source = tree.nodes.new("ShaderNodeUVMap")
            source.uv_map = link.uv_maps[0]
            source.location = [at + offset for at, offset in zip(node.location, _UV_NODE_OFFSET, strict=True)]
            tree.links.new(source.outputs["UV"], node.inputs["Vector"])
