"""The aspects of a scene. A format lists the aspects that it keeps, and the others become warnings."""

from collections.abc import Set

import numpy as np

from ..mesh import Mesh
from ..mesh.model import ENCODED_NORMALS, MATERIAL_INDEX, SHARP_EDGE, SHARP_FACE
from .losses import Losses, LossKind, Note

_SHADING_ATTRIBUTES = {ENCODED_NORMALS, SHARP_EDGE, SHARP_FACE}


class Aspect(LossKind):
    """Something that a scene can contain. The value is the warning for a format that does not keep it."""

    LOOSE_GEOMETRY = "Loose edges and vertices were not exported"
    MESH_DATA = "UVs, attributes, vertex groups and shape keys were not exported"
    SHADING = "Flat shading, sharp edges and custom normals were not exported"
    CAD_SURFACES = "CAD surfaces were not exported"

    HIDING = "Hidden objects were exported as visible"
    COLLECTIONS = Note("Collections were not exported")
    CUSTOM_PROPERTIES = Note("Custom properties were not exported")
    SETTINGS = "Some Blender settings were not exported"
    MODIFIERS = "Modifiers were neither applied nor exported"
    CAGES = Note("Modifiers were applied, and will not be editable after import")
    POSE = "Armatures were exported in their rest pose"
    PARENTS_OF_SKINS = "Skinned meshes were exported as children of their armature"
    SOURCE = "The source was not kept, because the file has no topology to go with it"

    ARMATURES = "Armatures were not exported"
    CAMERAS = "Cameras were not exported"
    LIGHTS = "Lights were not exported"
    CURVES = "Curves, surfaces, text and metaballs were exported as meshes"
    OTHER_OBJECTS = "Objects of an unsupported type were exported as empties"
    INSTANCES = "The instances on these objects were exported as separate objects with shared meshes"
    SPECIAL_PARENTS = "Vertex, path and lattice parenting was exported as ordinary object parenting"

    MATERIALS = "Materials were not exported"
    SHADER_INPUTS = "Textures, roughness, metallic, alpha and emission were not exported"
    SHADER_LAYERS = "Transmission, coat, sheen, specular and anisotropy were not exported"
    SHADER_NODES = "Some parts of materials cannot be exported"
    MATERIAL_VARIANTS = "Material variants were not exported"

    ANIMATION = "Animation was not exported"
    ANIMATED_LOOKS = "Animation of materials, lights and cameras was not exported"
    ANIMATED_SETTINGS = "Animation of settings was not exported"
    DRIVERS = "Drivers were not exported"
    CONSTRAINTS = "Constraints were not exported"
    PHYSICS = "Rigid body physics and force fields were not exported"
    BONE_SETTINGS = "Some bone settings were not exported"
    OTHER_SETTINGS = Note("Some settings, links and add-on data cannot be exported")
    SCENE_SETTINGS = Note("World, render and other scene settings were not exported")
    OTHER_SCENES = Note("Scenes other than the active one were not exported")

    def count_phrase(self, count: int) -> str | None:
        if self not in _COUNT_PHRASES:
            return None
        singular, plural = _COUNT_PHRASES[self]
        return singular if count == 1 else plural.format(count=f"{count:,}")


# The singular and plural openings of "... not exported", for aspects that an export option can turn off.
_COUNT_PHRASES = {
    Aspect.CUSTOM_PROPERTIES: ("1 custom property was", "{count} custom properties were"),
    Aspect.ARMATURES: ("1 armature was", "{count} armatures were"),
    Aspect.CAMERAS: ("1 camera was", "{count} cameras were"),
    Aspect.LIGHTS: ("1 light was", "{count} lights were"),
    Aspect.MATERIALS: ("1 material was", "{count} materials were"),
    Aspect.MATERIAL_VARIANTS: ("The variants of 1 object were", "The variants of {count} objects were"),
    Aspect.ANIMATION: ("The animation of 1 object was", "The animation of {count} objects was"),
    Aspect.ANIMATED_LOOKS: ("The animation of 1 setting was", "The animation of {count} settings was"),
}

# A format that keeps all of these aspects loses nothing of a mesh.
WHOLE_MESH = frozenset({Aspect.LOOSE_GEOMETRY, Aspect.MESH_DATA, Aspect.SHADING})
# A format keeps all of these aspects by storing each `ObjectState` and `SceneState`.
STATE = frozenset(
    {
        Aspect.HIDING,
        Aspect.COLLECTIONS,
        Aspect.CUSTOM_PROPERTIES,
        Aspect.SETTINGS,
        Aspect.MODIFIERS,
        Aspect.CAGES,
        Aspect.POSE,
        Aspect.PARENTS_OF_SKINS,
    }
)


class Inventory:
    """Is told everything that a scene contains, and records a loss for what the format does not keep."""

    def __init__(self, kept: Set[Aspect], losses: Losses) -> None:
        self.kept = kept
        self.losses = losses

    @property
    def keeps_source(self) -> bool:
        """Tells whether rigs, animation, curves, shader nodes and scene settings are stored as built."""
        return Aspect.SOURCE in self.kept

    def add(self, aspect: Aspect, name: str, detail: str = "") -> bool:
        """Notes that the item called `name` has `aspect`, and returns whether the format keeps it."""
        if aspect in self.kept:
            return True
        self.losses.add(aspect, name, detail)
        return False

    def add_mesh(self, mesh: Mesh) -> None:
        """Notes the aspects that `mesh` has beyond its plain faces."""
        if self.kept >= WHOLE_MESH:
            return
        if _has_loose_geometry(mesh):
            self.add(Aspect.LOOSE_GEOMETRY, mesh.name)
        if _has_data_layers(mesh):
            self.add(Aspect.MESH_DATA, mesh.name)
        if _has_shading(mesh):
            self.add(Aspect.SHADING, mesh.name)


def _has_loose_geometry(mesh: Mesh) -> bool:
    used_by_faces = len(np.unique(mesh.corner_edges)) + len(np.unique(mesh.corner_vertices))
    return used_by_faces < len(mesh.edges) + len(mesh.positions)


def _has_data_layers(mesh: Mesh) -> bool:
    # Blender starts the names of its internal attributes with a dot.
    visible_names = {name for name in mesh.attributes if not name.startswith(".")}
    data_names = visible_names - _SHADING_ATTRIBUTES - {MATERIAL_INDEX}
    return bool(data_names or mesh.vertex_groups or mesh.shape_keys)


def _has_shading(mesh: Mesh) -> bool:
    if len(mesh.face_sizes) == 0:
        return False
    return mesh.custom_normals is not None or not _SHADING_ATTRIBUTES.isdisjoint(mesh.attributes)
