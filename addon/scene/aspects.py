"""What a scene can hold. A format lists the aspects that it keeps, and each other one becomes a warning."""

from collections.abc import Set

import numpy as np

from ..mesh import Mesh
from ..mesh.model import ENCODED_NORMALS, MATERIAL_INDEX, SHARP_EDGE, SHARP_FACE
from .losses import Losses, LossKind

_SHADING = {ENCODED_NORMALS, SHARP_EDGE, SHARP_FACE}


class Aspect(LossKind):
    """Each with the warning for a format that does not keep it."""

    LOOSE_GEOMETRY = "Loose edges and vertices are not stored, in"
    MESH_DATA = "UVs, attributes, vertex groups and shape keys are not stored, in"
    SHADING = "Flat faces, sharp edges and custom normals are not stored"
    CAD_SURFACES = "CAD surfaces are not stored"

    HIDING = "Hidden objects are shown"
    COLLECTIONS = "Collections are not stored"
    CUSTOM_PROPERTIES = "Custom properties are not stored"
    SETTINGS = "Settings are not stored"
    MODIFIERS = "Modifiers were neither applied nor stored"
    CAGES = "Modifiers were applied, and cannot be kept editable"
    POSE = "Armatures were written in their rest pose"
    PARENTS_OF_SKINS = "Skinned meshes became children of their armature"

    ARMATURES = "Armatures are not stored"
    CAMERAS = "Cameras are not stored"
    LIGHTS = "Lights are not stored"
    CURVES = "Curves, surfaces, text and metaballs will return as meshes"
    OTHER_OBJECTS = "Objects of a kind that cannot be stored were written as empties"
    INSTANCES = "Instances became objects that share their meshes, under"
    SPECIAL_PARENTS = "Vertex, path and lattice parents became plain parents of"

    MATERIALS = "Materials are not stored"
    SHADER_INPUTS = "Textures, roughness, metallic, alpha and emission are not stored"
    SHADER_LAYERS = "Transmission, coat, sheen, specular and anisotropy are not stored"
    SHADER_NODES = "Parts of materials cannot be stored"
    MATERIAL_VARIANTS = "Material variants are not stored"

    ANIMATION = "Animation is not stored"
    ANIMATED_LOOKS = "Animation of materials, lights and cameras is not stored"
    ANIMATED_SETTINGS = "Animation of settings is not stored"
    DRIVERS = "Drivers are not stored"
    CONSTRAINTS = "Constraints are not stored"
    PHYSICS = "Physics is not stored"
    BONE_SETTINGS = "Bone settings are not stored"
    OTHER_SETTINGS = "Some settings, links and add-on data cannot be stored"
    SCENE_SETTINGS = "World, render and other scene settings are not stored"
    OTHER_SCENES = "Only the active scene was written, and not"


WHOLE_MESH = frozenset({Aspect.LOOSE_GEOMETRY, Aspect.MESH_DATA, Aspect.SHADING})
# A format keeps all of these by storing each `ObjectState` and `SceneState`.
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
    """Is told all that a scene holds, and notes as lost whatever the format does not keep."""

    def __init__(self, kept: Set[Aspect], losses: Losses) -> None:
        self.kept = kept
        self.losses = losses

    def add(self, aspect: Aspect, name: str, detail: str = "") -> bool:
        """Returns whether the format keeps it."""
        if aspect not in self.kept:
            self.losses.add(aspect, name, detail)
        return aspect in self.kept

    def add_mesh(self, mesh: Mesh) -> None:
        if self.kept >= WHOLE_MESH:
            return
        layers = {name for name in mesh.attributes if name[0] != "."} - _SHADING - {MATERIAL_INDEX}
        used = len(np.unique(mesh.corner_edges)) + len(np.unique(mesh.corner_vertices))
        is_shaded = mesh.custom_normals is not None or _SHADING & set(mesh.attributes)
        for aspect, is_held in (
            (Aspect.LOOSE_GEOMETRY, used < len(mesh.edges) + len(mesh.positions)),
            (Aspect.MESH_DATA, layers or mesh.vertex_groups or mesh.shape_keys),
            (Aspect.SHADING, len(mesh.face_sizes) and is_shaded),
        ):
            if is_held:
                self.add(aspect, mesh.name)
