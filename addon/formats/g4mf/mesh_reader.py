"""Reads the mesh of a mesh instance: whole if it has Polykeep's extras, and otherwise as plain G4MF."""

from dataclasses import dataclass, replace

import numpy as np

from ...mesh import Attribute, AttributeType, Domain, Mesh, MeshError, ShapeKey, VertexGroup, check_mesh
from ...mesh.arrays import Array, Floats
from ...mesh.model import SLIDER_LIMIT
from ...scene.materials import Material
from ...scene.model import SceneMesh
from ...storage.json_tree import FormatError, JsonNode
from ..common.space import from_file_axes
from .accessors import read_floats
from .blend_shapes import read_blend_amounts, read_blend_shapes
from .losses import G4mfLoss
from .material_reader import MaterialReader
from .names import original_name, polykeep_extras
from .plain_mesh import read_plain_mesh
from .projection import EXTRA_AXIS_NAMES, Projector
from .skins import read_skin
from .source import NO_INDEX, Source
from .surfaces import Surface, read_surface
from .whole_mesh_reader import WholeMeshReader

_Amounts = tuple[float, ...]
_BoneNames = tuple[str | None, ...]


@dataclass(frozen=True, eq=False)
class _MeshData:
    """The standard G4MF data of a mesh, from which both a whole mesh and a plain mesh are built."""

    index: int
    node: JsonNode
    name: str
    surfaces: list[Surface]
    # The vertices are in the file's axes and dimensions. All positions are in Blender's.
    file_vertices: Floats
    positions: Floats
    shape_positions: list[Floats]
    vertex_groups: list[VertexGroup]


class MeshReader:
    """Reads the meshes of a file's mesh instances, and shares them between instances where it can."""

    def __init__(
        self, source: Source, materials: MaterialReader, projector: Projector, instances: list[JsonNode]
    ) -> None:
        self._source = source
        self._materials = materials
        self._projector = projector
        self._instances_with_overrides: dict[int, list[JsonNode]] = {}
        for instance in instances:
            if instance["materials"]:
                index = source.index_in("meshes", instance["mesh"])
                self._instances_with_overrides.setdefault(index, []).append(instance)
        self._meshes: dict[tuple[int, _BoneNames, _Amounts, bytes | None], SceneMesh] = {}
        # The G4MF meshes that came from one Blender mesh have the same `source`, and become one mesh again.
        self._meshes_by_source: dict[tuple[int, str, _Amounts], SceneMesh] = {}
        self._whole_meshes: set[SceneMesh] = set()

    def read(self, instance: JsonNode, bone_names: _BoneNames, world: Array) -> SceneMesh:
        """Returns an instance's mesh, which is shared unless blend amounts, bones or projections differ."""
        source = self._source
        index = source.index_in("meshes", instance["mesh"])
        node = source.table("meshes")[index]
        name = original_name(node, f"Mesh {index}")
        blend = node["blend"]
        amounts = tuple(read_blend_amounts(instance["blendAmounts"] or blend["amounts"], blend))
        source_number = polykeep_extras(node)["source"]
        source_key = (source_number.index(), name, amounts) if source_number else None
        if source_key in self._meshes_by_source:
            return self._meshes_by_source[source_key]

        key = (index, bone_names, amounts, world.tobytes() if source.dimension > 3 else None)
        if key not in self._meshes:
            data = self._read_data(index, name, bone_names, world)
            whole = self._read_whole(data, amounts if instance["blendAmounts"] else None)
            if whole and source_key:
                self._meshes_by_source[source_key] = whole
            self._meshes[key] = whole or self._read_plain(data, amounts, world)
        return self._meshes[key]

    def object_materials(
        self, instance: JsonNode, node_extras: JsonNode, content: SceneMesh
    ) -> dict[int, Material | None]:
        """Returns the material of each slot that is linked to the object instead of its mesh."""
        slot_count = len(content.materials)
        is_whole = content in self._whole_meshes
        if is_whole and (node_extras["objectMaterials"] or not instance["materials"]):
            return {
                record["slot"].index(below=slot_count): self._materials.read(record["material"])
                for record in node_extras["objectMaterials"]
            }
        surfaces = list(self._source.item("meshes", instance["mesh"])["surfaces"])
        if is_whole:
            slots = [polykeep_extras(surface)["slot"].value for surface in surfaces]
        else:
            slots = list(range(len(surfaces)))
        return {
            slot: self._materials.read(reference)
            for slot, reference in zip(slots, _surface_overrides(instance, len(surfaces)), strict=True)
            if reference and slot in range(slot_count)
        }

    def _read_data(self, index: int, name: str, bone_names: _BoneNames, world: Array) -> _MeshData:
        source = self._source
        node = source.table("meshes")[index]
        vertices = read_vertices(source, node)
        surfaces = [read_surface(source, surface, len(vertices)) for surface in node["surfaces"]]
        if not surfaces:
            raise node["surfaces"].error("must have at least one surface")
        positions = from_file_axes(self._projector.local_points(vertices, world))
        shape_positions = []
        for shape in read_blend_shapes(source, node["blend"], vertices):
            moved = positions.copy()
            moved[shape.indices] = from_file_axes(self._projector.local_points(shape.positions, world))
            shape_positions.append(moved)
        groups = read_skin(source, node["skin"], len(vertices), bone_names) if node["skin"] else []
        return _MeshData(index, node, name, surfaces, vertices, positions, shape_positions, groups)

    def _read_whole(self, data: _MeshData, instance_amounts: _Amounts | None) -> SceneMesh | None:
        """Returns the mesh as its extras describe it, or None if it has no extras or they no longer fit.

        `instance_amounts`, if given, replace the stored values of the shape keys.
        """
        source = self._source
        extras = polykeep_extras(data.node)
        if not extras["version"] or source.dimension != 3:
            return None
        try:
            reader = WholeMeshReader(source, data.node, data.positions, data.surfaces)
            mesh = reader.read(data.name, data.vertex_groups, data.shape_positions)
            if instance_amounts is not None:
                mesh.shape_keys[1:] = [
                    replace(key, value=amount)
                    for key, amount in zip(mesh.shape_keys[1:], instance_amounts, strict=True)
                ]
            materials = [self._materials.read(reference) for reference in extras["materialSlots"]]
            content = _checked_scene_mesh(mesh, materials)
        except (FormatError, MeshError) as error:
            source.broken_rules.append(extras.error(f"must fit the mesh: {error}"))
            source.losses.add(G4mfLoss.G4MF_STALE_EXTRAS, data.name, error)
            return None
        self._whole_meshes.add(content)
        return content

    def _read_plain(self, data: _MeshData, amounts: _Amounts, world: Array) -> SceneMesh:
        """Returns the mesh that the standard G4MF data describes, with a material slot for each surface."""
        surface_materials = self._surface_materials(data)
        layers = [
            [layer for reference in references for layer in self._materials.layers(reference)]
            for references in surface_materials
        ]
        materials = [self._materials.read(references[0]) for references in surface_materials]
        slot_count = _slot_count(data.surfaces, surface_materials)
        mesh = read_plain_mesh(self._source, data.name, data.positions, data.surfaces, layers)
        mesh.vertex_groups = data.vertex_groups
        mesh.shape_keys = _shape_keys(data, amounts)
        extra_coordinates = self._projector.extra_coordinates(data.file_vertices, world)
        for axis, values in zip(EXTRA_AXIS_NAMES, extra_coordinates.T, strict=False):
            mesh.attributes[axis] = Attribute(Domain.VERTEX, AttributeType.FLOAT, values)
        try:
            return _checked_scene_mesh(mesh, materials[:slot_count])
        except MeshError as error:
            raise data.node.error(f"is not a usable mesh: {error}") from None

    def _surface_materials(self, data: _MeshData) -> list[list[JsonNode]]:
        """Returns references to each surface's materials: its own, then the overrides of all instances."""
        surface_materials = [[surface.node["material"]] for surface in data.surfaces]
        for instance in self._instances_with_overrides.get(data.index, ()):
            overrides = _surface_overrides(instance, len(data.surfaces))
            for references, override in zip(surface_materials, overrides, strict=True):
                if override.value not in [reference.value for reference in references]:
                    references.append(override)
        return surface_materials


def read_vertices(source: Source, mesh: JsonNode) -> Floats:
    """Returns a mesh's vertices, padded with zeros to the file's dimensions and to at least three."""
    vertices = read_floats(source, mesh["vertices"])
    if vertices.shape[1] > source.dimension:
        raise mesh["vertices"].error(f"must have at most the file's {source.dimension} dimensions")
    missing = max(source.dimension, 3) - vertices.shape[1]
    return np.pad(vertices, ((0, 0), (0, missing))) if missing else vertices


def _checked_scene_mesh(mesh: Mesh, materials: list[Material | None]) -> SceneMesh:
    """Gives the mesh its material slots, and checks it. Raises MeshError if Blender could not take it."""
    mesh.material_slots = [material.name if material else None for material in materials]
    check_mesh(mesh)
    return SceneMesh(mesh, materials)


def _slot_count(surfaces: list[Surface], surface_materials: list[list[JsonNode]]) -> int:
    """Returns how many of the surfaces, counted from the first, need a material slot.

    A last surface with no material needs no slot if it has no faces, or if it is the only one left.
    """
    count = len(surfaces)
    while count and not any(surface_materials[count - 1]):
        if count > 1 and surfaces[count - 1].has_faces:
            break
        count -= 1
    return count


def _surface_overrides(instance: JsonNode, surface_count: int) -> list[JsonNode]:
    """Returns an instance's material override for each surface. The node is absent where there is none."""
    materials = instance["materials"]
    if not materials:
        return [materials] * surface_count
    overrides = [JsonNode(None, node.path) if node.value == NO_INDEX else node for node in materials]
    if len(overrides) == 1:
        return overrides * surface_count
    if len(overrides) != surface_count:
        raise materials.error(f"must have one material, or one for each of {surface_count} surfaces")
    return overrides


def _shape_keys(data: _MeshData, amounts: _Amounts) -> list[ShapeKey]:
    """Returns a basis and a shape key for each blend shape, or nothing for a mesh with no blend shapes."""
    keys = [ShapeKey("Basis", data.positions)] if data.shape_positions else []
    shapes = data.node["blend"]["shapes"]
    for shape, positions, amount in zip(shapes, data.shape_positions, amounts, strict=True):
        name = original_name(shape, f"Key {len(keys)}")
        value = min(max(amount, -SLIDER_LIMIT), SLIDER_LIMIT)
        keys.append(ShapeKey(name, positions, value, slider_min=min(value, 0), slider_max=max(value, 1)))
    return keys
