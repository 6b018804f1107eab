"""Warnings about reading and writing glTF files."""

from ...scene.losses import LossKind, Note


class GltfLoss(LossKind):
    """A kind of loss that is specific to glTF. Losses that formats share are in `Aspect`."""

    GLTF_DAMAGED_TOPOLOGY = "Meshes were imported as triangles, because their stored topology is unusable"
    GLTF_REMOVED_TOPOLOGY = "Another program removed the topology that was stored with these meshes"
    GLTF_INFERRED_POLYGONS = Note(
        "Quads and n-gons were guessed from triangles, and may differ from the originals"
    )
    GLTF_NOT_REBUILT = "Quads and n-gons could not be rebuilt, so these meshes stay triangles"
    GLTF_NO_MESH_POLYGON = (
        "EXT_mesh_polygon was not written, because the mesh is compressed or uses UDIM tiles"
    )
    GLTF_POINTS_AS_MESH = "Points were imported as meshes, because a point cloud cannot hold all their data"
    GLTF_MESH_PARTS = "Some mesh data could not be imported as it is in the file"
    GLTF_UNREAD_MESHES = "Meshes that could not be read were left out"
    GLTF_UNUSED_FAULTS = "Faults in parts of the file that the import does not need were ignored"
    GLTF_DAMAGED_EXTRAS = "Polykeep's extra object or scene data is damaged, and was ignored"
    GLTF_REMOVED_EXTRAS = "Another program removed some of the stored modifiers, settings or source"
    GLTF_DAMAGED_CAD = "Damaged CAD data in the file was ignored"
    GLTF_UNUSED_SOLIDS = "CAD solids that no object uses were left out"
    GLTF_UNMESHED_SOLIDS = "CAD solids were left out, because converting them to meshes needs Blender"
    GLTF_DAMAGED_SOLIDS = "Damaged CAD solids were left out"
    GLTF_UNCHECKED_MESHOPT = "Data that is compressed with Meshopt was not checked"
    GLTF_MATERIAL_NAMES = "Materials were imported blank, because the file has only their names"
    GLTF_FANS_ONLY = Note(
        "Fans Only does not keep seams, creases, element order or other data that glTF lacks"
    )
    GLTF_NO_FANS = "Meshes were exported as triangles, because Fans Only could not match them to faces"
    GLTF_SPLIT_FANS = "Fans Only split faces that it cannot store whole, or dropped duplicate faces"
    GLTF_NO_GEOMETRY = "Objects were exported without any geometry"
    GLTF_NO_LIGHT = "Blender's glTF exporter left out these lights"
    GLTF_SWITCHED_OFF = Note("Some mesh data was not exported, because its export option is off")
    GLTF_INVALID_MESHES = "Invalid meshes were exported as plain triangles"
    GLTF_UDIM = "UDIM materials will have only their first tile when they are imported again"
    GLTF_MISSING_GROUPS = "Materials use node groups that are missing, and were exported without them"
    GLTF_GLTFPACK = Note("The compressed copy that gltfpack makes of this file does not keep topology")
    GLTF_ANIMATED_SHEAR = "Animated objects lost their shear, because glTF cannot store it"
    GLTF_KEY_ANIMATION = "Shape key animation was not exported, because the finished mesh lacks those keys"
    GLTF_UNREADABLE = "The file was written, but Polykeep will not be able to import it"
    CAD_SWITCHED_OFF = Note("CAD surfaces were not exported, because both CAD Faces and Solids are off")
    CAD_SKINNED = "CAD data was not exported, because an armature deforms the mesh"
    CAD_INVALID_MESHES = "CAD data was not exported, because the mesh is invalid"
    CAD_REORDERED = "CAD faces were not exported, because the mesh is compressed or uses UDIM tiles"
    CAD_DAMAGED = "The CAD data stored on these meshes is damaged, and was ignored"
    CAD_NOT_SOLID = "Meshes that do not form a solid were exported as ordinary meshes"
    CAD_EDITED_SOLIDS = "Edited solids were exported with flat faces instead of their CAD surfaces"
    CAD_REFITTED = "CAD faces that no longer lie on their original surfaces were fitted with new ones"
    CAD_SOLID_ALONE = "Solids that are exported without their mesh keep no materials or UVs"
