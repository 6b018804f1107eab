"""Warnings about reading and building Blender's data, which apply to every format."""

from ..scene.losses import LossKind


class BlenderLoss(LossKind):
    """A kind of loss that Blender or Polykeep's scene model causes, rather than a file format."""

    UNKNOWN_ATTRIBUTES = "Attributes were left out, because Polykeep does not know their type"
    NEWER_ATTRIBUTES = "Attributes were left out, because this version of Blender lacks their type"
    RENAMED_ATTRIBUTES = "Blender gave some attributes a different name"
    SKIN_RADII = "The vertex radii for the Skin modifier were not exported"
    SHAPE_KEY_TIMING = "The timing of absolute shape keys was not exported, so they will be evenly spaced"
    SHORTENED_NAMES = "Names that are too long for Blender were shortened"
    REFUSED_NORMALS = "Custom normals were left out, because a face uses the same vertex twice"
    APPROXIMATE_NORMALS = "Blender could only approximate some custom normals"
    REPAIRED_MESHES = "Invalid meshes were repaired in the exported file, but not in your scene"
    MIXED_SHAPE_KEYS = "Shape keys were not exported, because modifiers were applied"
    FROZEN_SHAPE_KEYS = "Shape keys that change a modifier's topology were exported with no effect"
    UNRESTORED_MODIFIERS = "Some modifiers could not be restored"
    REFUSED_SETTINGS = "Some settings could not be restored in this version of Blender"
    MODIFIER_DATA = "Some modifier data cannot be exported"
    MISSING_NODES = "Nodes were left out, because this Blender lacks them or they are unsafe to run"
    RUNAWAY_MODIFIERS = "Modifiers were turned off, because they could freeze Blender or use up memory"
    FINISHED_MESHES = "Modifiers gave a different shape here, so the mesh was imported with them applied"
    DAMAGED_CAGES = "The editable mesh could not be used, so it was imported with modifiers applied"
    UNRESTORED_COLLECTIONS = "Collections were left out, because Restore Collections is off"
    UNRESTORED_LINKS = "Some links to parents or collections could not be restored"
    SHEAR_HOLDERS = "Sheared objects got an empty as a parent, because Blender needs one to keep shear"
    SHEARED_POSE = "Posed bones lost their shear, because a bone's transform cannot hold it"
    FLAT_PARENTS = "Objects were exported without their parent, because its scale is zero"
    OTHER_GEOMETRY = "Curves, points and volumes made by modifiers were not exported"
    AREA_LIGHTS = "Area lights were exported as point lights"
    NEGATIVE_LIGHTS = "Lights with negative power were exported with zero power"
    PANORAMAS = "Panoramic cameras were exported as perspective cameras"
    OCCLUSION = "Ambient occlusion was left out, because the Principled BSDF has no input for it"
    UNREADABLE_IMAGES = "Images were left out, because Blender cannot read them"
    FLOAT_IMAGES = "Float images were reduced to 8 bits per channel, unless they are PNG files"
    UNCHECKED_EXPORTER = (
        "Blender's own exporter does not report losses; run `polykeep verify --format` to see them"
    )
