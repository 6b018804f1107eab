"""Reads the mesh that a node shows: whole if it has our extras, and else from the format's own terms."""

from dataclasses import replace

import numpy as np

from ...mesh import Attribute, AttributeType, Domain, MeshError, ShapeKey, check_mesh
from ...mesh.arrays import Array, Floats
from ...mesh.model import SLIDER_LIMIT
from ...scene.materials import Material
from ...scene.model import SceneMesh
from ...storage.json_tree import FormatError, JsonNode
from ..common.space import from_file_axes
from .accessors import read_floats
from .deformation import read_amounts, read_blend, read_skin
from .losses import G4mfLoss
from .material_reader import MaterialReader
from .names import own_extras, true_name
from .plain_mesh import read_plain
from .projection import AXIS_NAMES, Projector
from .source import Source
from .surfaces import Surface, read_surface
from .whole_mesh import WholeReader


class MeshReader:
    def __init__(
        self, source: Source, materials: MaterialReader, projector: Projector, instances: list[JsonNode]
    ) -> None:
        self._source = source
        self._materials = materials
        self._projector = projector
        self._overrides: dict[int, list[JsonNode]] = {}
        for instance in instances:
            if instance["materials"]:
                self._overrides.setdefault(source.index_in("meshes", instance["mesh"]), []).append(instance)
        self._meshes: dict[object, SceneMesh] = {}
        self._whole: set[SceneMesh] = set()

    def read(self, instance: JsonNode, bones: tuple[str | None, ...], world: Array) -> SceneMesh:
        """Instances share a mesh unless their blend amounts, bones or projections differ."""
        source = self._source
        index = source.index_in("meshes", instance["mesh"])
        node = source.table("meshes")[index]
        name = true_name(node, f"Mesh {index}")
        amounts = instance["blendAmounts"] or node["blend"]["amounts"]
        values = tuple(read_amounts(amounts, node["blend"]))
        own = own_extras(node)["source"]
        whole_key = ("whole", own.index(), name, values) if own else None
        key = (index, bones, values, world.tobytes() if source.dimension > 3 else None)
        if whole_key in self._meshes:
            return self._meshes[whole_key]
        if key not in self._meshes:
            content = self._meshes[key] = self._read(
                index, name, bones, world, values, bool(instance["blendAmounts"])
            )
            if whole_key and content in self._whole:
                self._meshes[whole_key] = content
        return self._meshes[key]

    def object_materials(
        self, instance: JsonNode, extras: JsonNode, content: SceneMesh
    ) -> dict[int, Material | None]:
        """`extras` is ours on the node."""
        if content in self._whole and (extras["objectMaterials"] or not instance["materials"]):
            return {
                each["slot"].index(len(content.materials)): self._materials.material(each["material"])
                for each in extras["objectMaterials"]
            }
        surfaces = list(self._source.item("meshes", instance["mesh"])["surfaces"])
        slots = (
            [own_extras(each)["slot"].value for each in surfaces]
            if content in self._whole
            else range(len(surfaces))
        )
        return {
            slot: self._materials.material(reference)
            for slot, reference in zip(slots, _per_surface(instance, len(surfaces)), strict=True)
            if reference and slot in range(len(content.materials))
        }

    def _read(
        self,
        index: int,
        name: str,
        bones: tuple[str | None, ...],
        world: Array,
        amounts: tuple[float, ...],
        overridden: bool,
    ) -> SceneMesh:
        source = self._source
        node = source.table("meshes")[index]
        vertices = read_vertices(source, node)
        surfaces = [read_surface(source, each, len(vertices)) for each in node["surfaces"]]
        if not surfaces:
            raise node["surfaces"].error("must have at least one surface")
        positions, shapes = from_file_axes(self._projector.place(vertices, world)), []
        for indices, moved in read_blend(source, node["blend"], vertices):
            shapes.append(positions.copy())
            shapes[-1][indices] = from_file_axes(self._projector.place(moved, world))
        groups = read_skin(source, node["skin"], len(vertices), bones) if node["skin"] else []

        if own_extras(node)["version"] and source.dimension == 3:
            try:
                mesh = WholeReader(source, node, positions, surfaces).read(name, groups, shapes)
                if overridden:
                    mesh.shape_keys[1:] = [
                        replace(key, value=value)
                        for key, value in zip(mesh.shape_keys[1:], amounts, strict=True)
                    ]
                content = self._checked(
                    SceneMesh(
                        mesh, [self._materials.material(each) for each in own_extras(node)["materialSlots"]]
                    )
                )
                self._whole.add(content)
                return content
            except (FormatError, MeshError) as error:
                source.broken_rules.append(own_extras(node).error(f"must fit the mesh: {error}"))
                source.losses.add(G4mfLoss.G4MF_STALE_EXTRAS, name, error)

        content = self._read_plain(index, name, positions, surfaces)
        content.mesh.vertex_groups = groups
        content.mesh.shape_keys = _shape_keys(node["blend"], positions, shapes, amounts)
        for axis, values in zip(
            AXIS_NAMES, self._projector.further_coordinates(vertices, world).T, strict=False
        ):
            content.mesh.attributes[axis] = Attribute(Domain.VERTEX, AttributeType.FLOAT, values)
        try:
            return self._checked(content)
        except MeshError as error:
            raise node.error(f"is not a usable mesh: {error}") from None

    def _read_plain(self, index: int, name: str, positions: Floats, surfaces: list[Surface]) -> SceneMesh:
        references = [[surface.node["material"]] for surface in surfaces]
        for instance in self._overrides.get(index, ()):
            for own, override in zip(references, _per_surface(instance, len(surfaces)), strict=True):
                own += [override] if override.value not in [each.value for each in own] else []
        layers = [[layer for each in own for layer in self._materials.layers(each)] for own in references]
        materials = [self._materials.material(own[0]) for own in references]
        # A last surface of loose edges needs no slot, nor does a mesh's only surface, without a material.
        while (
            materials
            and not any(references[len(materials) - 1])
            and (len(materials) == 1 or len(surfaces[len(materials) - 1].offsets) == 1)
        ):
            materials.pop()
        return SceneMesh(read_plain(self._source, name, positions, surfaces, layers), materials)

    def _checked(self, content: SceneMesh) -> SceneMesh:
        content.mesh.material_slots = [material.name if material else None for material in content.materials]
        check_mesh(content.mesh)
        return content


def read_vertices(source: Source, mesh: JsonNode) -> Floats:
    """With as many columns as the file has dimensions, and at least three."""
    vertices = read_floats(source, mesh["vertices"])
    if vertices.shape[1] > source.dimension:
        raise mesh["vertices"].error(f"must have at most the file's {source.dimension} dimensions")
    missing = max(source.dimension, 3) - vertices.shape[1]
    return np.pad(vertices, ((0, 0), (0, missing))) if missing else vertices


def _per_surface(instance: JsonNode, count: int) -> list[JsonNode]:
    """An instance's material override for each surface; absent where it has none."""
    overrides = [JsonNode(None, each.path) if each.value == -1 else each for each in instance["materials"]]
    if instance["materials"] and len(overrides) not in (1, count):
        raise instance["materials"].error(f"must have one material, or one for each of {count} surfaces")
    return overrides if len(overrides) == count else (overrides or [instance["materials"]]) * count


def _shape_keys(
    blend: JsonNode, positions: Floats, shapes: list[Floats], amounts: tuple[float, ...]
) -> list[ShapeKey]:
    keys = [ShapeKey("Basis", positions)] if shapes else []
    for node, shape, amount in zip(blend["shapes"], shapes, amounts, strict=True):
        value = min(max(amount, -SLIDER_LIMIT), SLIDER_LIMIT)
        keys.append(ShapeKey(true_name(node, f"Key {len(keys)}"), shape, value, min(value, 0), max(value, 1)))
    return keys
