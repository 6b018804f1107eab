"""The record that a glTF mesh is read into and written from."""

from dataclasses import dataclass, field

from ...mesh import Mesh
from ...mesh.arrays import Array, members_by_key
from .brep.stored import CadData
from .storage import Reference

MESH_VERSION = 1


@dataclass(frozen=True)
class MaterialLink:
    """A glTF material, and the mesh layers that its Blender material read."""

    material: Reference
    # The UV map for each TEXCOORD number. An empty name means the map that is active for rendering.
    uv_maps: dict[int, str] = field(default_factory=dict)
    # The colour attribute that tints it: empty for the active one, None for none.
    color: str | None = None
    # Each texture's UV map, by its glTF key. Two maps share a number where the first mesh lacked one.
    texture_uv_maps: dict[str, str] = field(default_factory=dict)
    # The colour attribute that feeds "color", "alpha" or each of them. None means that `color` feeds both.
    tints: dict[str, str] | None = None


@dataclass(eq=False)
class MeshRecord:
    """A mesh, with its links to the materials, primitives and morph targets of a glTF file."""

    mesh: Mesh
    # The glTF material of each slot that has one.
    materials: dict[int, MaterialLink] = field(default_factory=dict)
    # Slots that objects showing this glTF mesh fill differently from the mesh.
    object_materials: dict[int, MaterialLink | None] = field(default_factory=dict)
    # For each glTF material that the mesh's variants draw, the material that it stands for.
    variant_materials: list[tuple[Reference, MaterialLink]] = field(default_factory=list)
    # A number that is shared by all glTF meshes that came from one Blender mesh.
    source: int | None = None
    # glTF stores a skinned mesh in world space. This 4 x 4 matrix took it there, in the model's axes.
    skin_matrix: Array | None = None
    # Whether the reader has already moved the vertices into the rest pose of their armature.
    is_bound: bool = False
    # The material slot that each primitive draws. Primitives beyond the end of the list draw no slot.
    primitive_slots: list[int] = field(default_factory=list)
    # For each morph target, the shape key that it drives.
    target_keys: list[int | None] = field(default_factory=list)
    # The exact surfaces of its CAD faces.
    cad: CadData | None = None
    # How many of its quads and n-gons were inferred from triangles.
    inferred: int = 0
    # A message for each thing that the reader had to leave out.
    losses: list[str] = field(default_factory=list)

    def tie_to_primitives(self, target_names: list[str]) -> None:
        """Sets `primitive_slots` and `target_keys` for a mesh that Polykeep wrote.

        Such a mesh has a primitive for each material slot in use, and a morph target for each shape key.
        """
        keys = {key.name: index for index, key in enumerate(self.mesh.shape_keys)}
        self.target_keys = [keys.get(name) for name in target_names]
        self.primitive_slots = list(members_by_key(self.mesh.face_slots))
