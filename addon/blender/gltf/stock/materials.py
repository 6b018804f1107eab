"""Has the stock exporter write materials, and tells which layers of a mesh each one reads."""

from typing import Any

import bpy

from ....formats.gltf.record import MaterialLink
from ....formats.gltf.storage import Reference
from . import private


class StockMaterials:
    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        self._links: dict[bpy.types.Material, MaterialLink | None] = {}
        self._gathered: list[tuple[Reference, Any]] = []
        self._indices: list[Any] = []

    def is_tiled(self, material: bpy.types.Material) -> bool:
        """The faces of a UDIM material are split into one primitive for each tile."""
        return bool(self._base_material(material)[1]["udim_info"])

    def gather_despite_missing_groups(self, material: bpy.types.Material) -> bool:
        """The exporter of some releases fails on a node group whose library is missing.

        It remembers each material that it has gathered, so this gathers such a one with the group
        unplugged. Returns whether the material has such a group.
        """
        tree: Any = material.node_tree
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

    def announce(self, material: bpy.types.Material) -> None:
        """The animation exporter looks up every gathered material here."""
        entry = {"blender": material} if bpy.app.version >= (5, 3) else material
        self._settings.setdefault("material_identifiers", {}).setdefault(id(material), entry)

    def _base_material(self, material: bpy.types.Material) -> tuple[Any, dict[str, Any]]:
        self.announce(material)
        return private.get_base_material(0, (material,), self._settings)[-2:]

    def link(self, material: bpy.types.Material, mesh: bpy.types.Mesh, gltf_mesh: Any) -> MaterialLink | None:
        """Have a material written, whether or not a face uses it. `gltf_mesh` may be None."""
        if material not in self._links:
            self._links[material] = self._gather(material, mesh, gltf_mesh)
        return self._links[material]

    def variant_links(self, mesh: Any, gltf_mesh: Any) -> list[tuple[Reference, MaterialLink]]:
        """For each glTF material that the primitives' variants draw."""
        extensions = [(each.extensions or {}).get("KHR_materials_variants") for each in gltf_mesh.primitives]
        mappings = [mapping for each in extensions if each for mapping in each.extension["mappings"]]
        drawn = {id(each["material"]): each["material"] for each in mappings if each["material"]}
        own = (
            {each.material.name: each.material for each in mesh.gltf2_variant_mesh_data if each.material}
            if drawn
            else {}
        )
        links = (
            (each, self.link(own[each.name], mesh, gltf_mesh)) for each in drawn.values() if each.name in own
        )
        return [(self._refer_to(each), link) for each, link in links if link]

    def _refer_to(self, gathered: Any) -> Reference:
        self._gathered.append((reference := Reference(), gathered))
        return reference

    def _gather(
        self, material: bpy.types.Material, mesh: bpy.types.Mesh, gltf_mesh: Any
    ) -> MaterialLink | None:
        gathered, info = self._base_material(material)
        uv_names = mesh.uv_layers.keys()
        uses = {key: use for key, use in info["uv_info"].items() if "type" in use}
        # A material can read any attribute as UVs; such ones are numbered after the UV maps.
        others = sorted({use["value"] for use in uses.values() if use["type"] == "Attribute"} - set(uv_names))
        numbers = {name: number for number, name in enumerate([*uv_names, *others])}
        rendered = next((numbers[layer.name] for layer in mesh.uv_layers if layer.active_render), 0)
        names = {key: use.get("value", "") for key, use in uses.items()}

        if info["udim_info"]:
            drawn = [each.material for each in gltf_mesh.primitives if each.material] if gltf_mesh else []
            gathered = next((each for each in drawn if each.name.startswith(f"{material.name}.1")), None)
        elif gathered is not None:
            gathered = private.get_final_material(
                mesh, material, numbers, gathered, info["uv_info"], self._settings
            )
        if gathered is None:
            return None

        colors = info["vc_info"]
        tints = {part: colors.get(part) or "" for part in ("color", "alpha") if colors.get(f"{part}_type")}
        uv_maps = {numbers.get(name, rendered): name for name in sorted(set(names.values()), reverse=True)}
        return MaterialLink(
            self._refer_to(gathered),
            uv_maps,
            color=next(iter(tints.values()), None),
            texture_uv_maps=names if len(uv_maps) < len(set(names.values())) else {},
            tints=tints or None,
        )

    def hand_over(self, scene: Any) -> None:
        """The exporter replaces whatever it finds on a scene's attributes by an index."""
        self._indices = scene.polykeep_materials = [each for _, each in self._gathered]

    def resolve(self) -> None:
        for (reference, _), index in zip(self._gathered, self._indices, strict=False):
            reference.index = int(index)


def _is_missing_group(node: Any) -> bool:
    if node.type != "GROUP":
        return False
    group = node.node_tree
    return group is None or group.is_missing or any(map(_is_missing_group, group.nodes))
