"""Warnings about reading and writing G4MF files."""

from ...scene.losses import LossKind, Note


class G4mfLoss(LossKind):
    """A kind of loss that is specific to G4MF. Losses that formats share are in `Aspect`."""

    G4MF_UNBOUND_VALUES = "UVs, normals or colors were left out, because they belong to no part of the mesh"
    G4MF_SHORT_BINDINGS = "The file has too few UVs, normals or colors, so the rest got default values"
    G4MF_STALE_EXTRAS = "Only the polygons were imported, because Polykeep's extra data does not fit the mesh"
    G4MF_EXTENSIONS = "Unsupported G4MF extensions were ignored"
    G4MF_BROKEN_RULES = Note("The file breaks some G4MF rules, but could still be read")
    G4MF_MIXED_VOLUMES = "Closed shapes with several materials were exported as surfaces, not volumes"
    G4MF_SPLIT_FACES = Note("Faces that are not flat were split into triangles")
    G4MF_UNKNOWN_LIGHTS = "Lights of an unknown type were imported as point lights"
    G4MF_COLLAPSED_TRIANGLES = "Triangles that use the same vertex twice were left out"
    G4MF_STRAY_NODES = "Objects that are not part of the file's scene were left out"
    G4MF_MOVING_UVS = "Shape keys lost their UV changes, because Blender's shape keys cannot move UVs"
    G4MF_UNUSED_MESHES = "Meshes that no object uses were left out"
    G4MF_ANIMATION = "The file's animation was not imported"
    G4MF_COLLAPSED_EDGES = "Edges that join a vertex to itself were left out"
    G4MF_CELL_VALUES = "Normals, textures and colors were left out, because the mesh has over 3 dimensions"
    G4MF_VOLUMES = "Volumes were imported as their outer faces"
    G4MF_CELL_SEAMS = "Seams were left out, because the mesh has over 3 dimensions"
    G4MF_LOOSE_VALUES = "UVs and colors on loose edges or vertices were left out"
    G4MF_COMPONENTS = (
        "UVs or colors have more channels than Blender can hold, so the extra ones were left out"
    )
    G4MF_WRAPPING = "Textures were set to Repeat, because Blender does not support their wrap mode"
    G4MF_TEXTURES = "Textures that could not be loaded were replaced by a plain color"
    G4MF_PROJECTION = "The file has over 3 dimensions, so its geometry was projected into 3D"
    G4MF_MODEL_INSTANCES = "Instances of other model files were imported as empties"
    G4MF_PHYSICS = "Physics objects were imported as empties"
    G4MF_NO_TOPOLOGY = Note(
        "Meshes keep only triangles, normals and one UV map, because Keep Topology is off"
    )
