"""Has the stock exporter write materials, and tells which layers of a mesh each one reads."""

from typing import Any

import bpy

from ....formats.gltf.record import MaterialLink
from ....formats.gltf.storage import Reference
from ...access import present
from . import private
from .protocols import GatheredMaterial, GatheredMesh, GatheredScene, Settings
from .variants import KHR_MATERIALS_VARIANTS, variant_entries

# What the exporter has learnt of a material: "uv_info", "vc_info" (vertex colours) and "udim_info".
_MaterialInfo = dict[str, Any]


class ExportMaterials:
    """The materials that our records refer to in one export."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._links: dict[bpy.types.Material, MaterialLink | None] = {}
        self._gathered: list[tuple[Reference, GatheredMaterial]] = []
        self._indices: list[int] = []

    def is_tiled(self, material: bpy.types.Material) -> bool:
        """Tells whether a material uses UDIM tiles. Its faces are then split into one primitive a tile."""
        _, info = self._base_material(material)
        return bool(info["udim_info"])

    def gather_despite_missing_groups(self, material: bpy.types.Material) -> bool:
        """Gathers a material with its missing node groups unplugged, and tells whether it has any.

        The exporter of some releases fails on a node group whose library is missing. It remembers each
        material that it has gathered, so the groups can be plugged in again at once.
        """
        tree = material.node_tree
        if not tree:
            return False
        links = [link for link in tree.links if _is_missing_group(present(link.from_node))]
        if not links:
            return False
        sockets = [(present(link.from_socket), present(link.to_socket), link.is_muted) for link in links]
        for link in links:
            tree.links.remove(link)
        try:
            self._base_material(material)
        finally:
            for source, target, is_muted in sockets:
                tree.links.new(source, target).is_muted = is_muted
        return True

    def announce(self, material: bpy.types.Material) -> None:
        """Adds a material to the table in which the animation exporter looks up every gathered material."""
        entry = {"blender": material} if bpy.app.version >= (5, 3) else material
        self._settings.setdefault("material_identifiers", {}).setdefault(id(material), entry)

    def _base_material(self, material: bpy.types.Material) -> tuple[GatheredMaterial | None, _MaterialInfo]:
        """Returns the glTF material as it is before its textures are tied to the UV maps of a mesh."""
        self.announce(material)
        return private.get_base_material(0, (material,), self._settings)[-2:]

    def link(
        self, material: bpy.types.Material, mesh: bpy.types.Mesh, gltf_mesh: GatheredMesh | None
    ) -> MaterialLink | None:
        """Has a material written, whether or not a face uses it. Returns None if the exporter makes none."""
        if material not in self._links:
            self._links[material] = self._gather(material, mesh, gltf_mesh)
        return self._links[material]

    def existing_link(self, material: bpy.types.Material) -> MaterialLink | None:
        """Returns the link of a material that is being written already."""
        return self._links.get(material)

    def rename(self, link: MaterialLink, name: str) -> None:
        for reference, gathered in self._gathered:
            if reference is link.material:
                gathered.name = name

    def variant_links(
        self, mesh: bpy.types.Mesh, gltf_mesh: GatheredMesh
    ) -> list[tuple[Reference, MaterialLink]]:
        """Returns each glTF material that the mesh's variants draw, with the link of its Blender material."""
        drawn = _variant_materials(gltf_mesh)
        if not drawn:
            return []
        by_name = {entry.material.name: entry.material for entry in variant_entries(mesh) if entry.material}
        links = []
        for gathered in drawn:
            if gathered.name not in by_name:
                continue
            if link := self.link(by_name[gathered.name], mesh, gltf_mesh):
                links.append((self._refer_to(gathered), link))
        return links

    def _refer_to(self, gathered: GatheredMaterial) -> Reference:
        reference = Reference()
        self._gathered.append((reference, gathered))
        return reference

    def _gather(
        self, material: bpy.types.Material, mesh: bpy.types.Mesh, gltf_mesh: GatheredMesh | None
    ) -> MaterialLink | None:
        """Gathers a material for a mesh, and works out which UV maps and colour attributes it reads."""
        gathered, info = self._base_material(material)
        uv_uses = {key: use for key, use in info["uv_info"].items() if "type" in use}
        numbers = _tex_coord_numbers(mesh, uv_uses)
        if info["udim_info"]:
            gathered = _first_tile(material, gltf_mesh) if gltf_mesh else None
        elif gathered is not None:
            gathered = private.get_final_material(
                mesh, material, numbers, gathered, info["uv_info"], self._settings
            )
        if gathered is None:
            return None

        texture_uv_maps = {key: use.get("value", "") for key, use in uv_uses.items()}
        uv_names = sorted(set(texture_uv_maps.values()), reverse=True)
        render_number = next((numbers[layer.name] for layer in mesh.uv_layers if layer.active_render), 0)
        uv_maps = {numbers.get(name, render_number): name for name in uv_names}
        maps_share_a_number = len(uv_maps) < len(uv_names)
        colors = info["vc_info"]
        tints = {part: colors.get(part) or "" for part in ("color", "alpha") if colors.get(f"{part}_type")}
        return MaterialLink(
            self._refer_to(gathered),
            uv_maps,
            color=next(iter(tints.values()), None),
            texture_uv_maps=texture_uv_maps if maps_share_a_number else {},
            tints=tints or None,
        )

    def gathered(self) -> list[GatheredMaterial]:
        """Returns the materials that our records refer to."""
        return [gathered for _, gathered in self._gathered]

    def hand_over(self, scene: GatheredScene) -> None:
        """Hangs the materials on a scene, where the exporter writes them and replaces each by its index."""
        materials: list[Any] = self.gathered()
        self._indices = scene.polykeep_materials = materials

    def resolve(self) -> None:
        """Fills in the references to the materials, once the document is assembled."""
        for (reference, _), index in zip(self._gathered, self._indices, strict=False):
            reference.index = int(index)


def _tex_coord_numbers(mesh: bpy.types.Mesh, uv_uses: dict[str, dict[str, str]]) -> dict[str, int]:
    """Returns the TEXCOORD number of each UV map, and then of each other attribute that is read as UVs."""
    uv_names = mesh.uv_layers.keys()
    attributes = {use["value"] for use in uv_uses.values() if use["type"] == "Attribute"}
    return {name: number for number, name in enumerate([*uv_names, *sorted(attributes - set(uv_names))])}


def _first_tile(material: bpy.types.Material, gltf_mesh: GatheredMesh) -> GatheredMaterial | None:
    """Returns the first tile of a UDIM material that the mesh draws. Tiles are named like "Skin.1001"."""
    for primitive in gltf_mesh.primitives:
        if primitive.material and primitive.material.name.startswith(f"{material.name}.1"):
            return primitive.material
    return None


def _variant_materials(gltf_mesh: GatheredMesh) -> list[GatheredMaterial]:
    """Returns each glTF material that the variants of the mesh's primitives draw, once."""
    materials = {}
    for primitive in gltf_mesh.primitives:
        if variants := (primitive.extensions or {}).get(KHR_MATERIALS_VARIANTS):
            for mapping in variants.extension["mappings"]:
                if material := mapping["material"]:
                    materials[id(material)] = material
    return list(materials.values())


def _is_missing_group(node: bpy.types.Node) -> bool:
    """Tells whether a node is a group that is missing, or that holds a missing group at any depth."""
    if not isinstance(node, bpy.types.ShaderNodeGroup):
        return False
    group = node.node_tree
    return group is None or group.is_missing or any(map(_is_missing_group, group.nodes))
