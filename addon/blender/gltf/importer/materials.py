"""Fills material slots, and points each material at the layers of the restored mesh."""

from typing import Any

import bpy

from ....formats.gltf.losses import GltfLoss
from ....formats.gltf.names import default_layer_name
from ....formats.gltf.record import MaterialLink, MeshRecord
from ....formats.gltf.storage import Reference
from ....scene.losses import Losses
from ..stock.importer import StockImport

_UV_NODE_OFFSET = (-200, -70)
_COLOR_NODE_OFFSET = (0, -120)


class MaterialLinker:
    def __init__(self, stock: StockImport, losses: Losses) -> None:
        # The materials that were made, by their names in the file.
        self.by_name: dict[str, list[bpy.types.Material]] = {}
        self._stock = stock
        self._losses = losses
        self._linked: dict[tuple[int | None, bool], bpy.types.Material | None] = {}
        self._blank: dict[str, bpy.types.Material] = {}

    def fill_slots(self, mesh: bpy.types.Mesh, record: MeshRecord) -> None:
        mesh.materials.clear()
        for slot, name in enumerate(record.mesh.material_slots):
            material = self.material(record.materials.get(slot), record.mesh.active.render_color)
            if material is None and name is not None:
                self._losses.add(GltfLoss.GLTF_MATERIAL_NAMES, name)
                material = self._blank.get(name) or self._blank.setdefault(name, bpy.data.materials.new(name))
            mesh.materials.append(material)

    def fill_variants(self, mesh: Any, record: MeshRecord, drawn: list[tuple[int | None, bool]]) -> None:
        links = {reference.index: link for reference, link in record.variant_materials}
        for entry, (index, is_tinted) in zip(
            mesh.gltf2_variant_mesh_data if drawn else (), drawn, strict=True
        ):
            if type(index) is int and index >= 0:
                link = links.get(index) or MaterialLink(Reference(index), color="" if is_tinted else None)
                entry.material = self.material(link, record.mesh.active.render_color)

    def material(self, link: MaterialLink | None, render_color: str) -> bpy.types.Material | None:
        if link is None:
            return None
        key = (link.material.index, link.color is not None)
        if key not in self._linked:
            self._linked[key] = self._make(link, render_color)
        return self._linked[key]

    def _make(self, link: MaterialLink, render_color: str) -> bpy.types.Material | None:
        index, uv_maps = link.material.index, link.uv_maps
        is_in_file = index is not None and index < self._stock.material_count
        if index is not None and is_in_file and link.texture_uv_maps:
            numbers = {name: number for number, name in enumerate(sorted(set(link.texture_uv_maps.values())))}
            self._stock.set_tex_coords(
                index, {key: numbers[name] for key, name in link.texture_uv_maps.items()}
            )
            uv_maps = {number: name for name, number in numbers.items()}
        material = self._stock.material(index, link.color is not None)
        if material and material.node_tree:
            _rename_uv_maps(material.node_tree, uv_maps)
            _rename_colors(material.node_tree, link, render_color)
        if material and index is not None:
            self.by_name.setdefault(self._stock.material_name(index) or "", []).append(material)
        return material


def _rename_uv_maps(tree: Any, uv_maps: dict[int, str]) -> None:
    """The stock importer's nodes ask for layers by the names that it would have given them."""
    names = {default_layer_name("TEXCOORD", number): name for number, name in uv_maps.items()}
    for node in list(tree.nodes):
        if hasattr(node, "uv_map"):
            node.uv_map = names.get(node.uv_map, node.uv_map)
        elif node.type == "TEX_IMAGE" and uv_maps.get(0) and not node.inputs["Vector"].is_linked:
            # With no UV node the texture would follow the rendered map, which need not be the first.
            source = _add_node(tree, "ShaderNodeUVMap", node, _UV_NODE_OFFSET)
            source.uv_map = uv_maps[0]
            tree.links.new(source.outputs["UV"], node.inputs["Vector"])


def _rename_colors(tree: Any, link: MaterialLink, render_color: str) -> None:
    """glTF has one layer for colour and alpha, where the material may have read two, or only one part."""
    tints = link.tints or dict.fromkeys(("color", "alpha"), link.color or "")
    for node in list(tree.nodes):
        # From 5.3 it is an Attribute node, which has no default layer.
        is_attribute = node.type == "ATTRIBUTE" and node.attribute_name == default_layer_name("COLOR", 0)
        if node.type != "VERTEX_COLOR" and not is_attribute:
            continue
        sources: dict[str, Any] = {}
        for name in dict.fromkeys(tints.values()):
            source = sources[name] = (
                _add_node(tree, node.bl_idname, node, _COLOR_NODE_OFFSET) if sources else node
            )
            setattr(
                source, *(("attribute_name", name or render_color) if is_attribute else ("layer_name", name))
            )
        for part, output in (("color", "Color"), ("alpha", "Alpha")):
            for each in list(node.outputs[output].links):
                target = each.to_socket
                if part in tints:
                    tree.links.new(sources[tints[part]].outputs[output], target)
                else:
                    tree.links.remove(each)
                    target.default_value = (
                        1.0 if target.type == "VALUE" else [1.0] * len(target.default_value)
                    )


def _add_node(tree: Any, kind: str, beside: Any, offset: tuple[int, int]) -> Any:
    node = tree.nodes.new(kind)
    node.location = [at + step for at, step in zip(beside.location, offset, strict=True)]
    return node
