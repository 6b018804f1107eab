"""Warnings about reading and building Blender's data, which apply to every format."""

from ..scene.losses import LossKind, Note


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
    RUNAWAY_MODIFIERS = "Modifiers could freeze Blender, so they are off; turn them on in the Modifiers tab"
    FINISHED_MESHES = "Modifiers gave another shape, so they are on a disabled Cage beside the finished mesh"
    CHANGED_SHAPES = "These objects do not have the shape or the place that they had on export"
    COPIED_INSTANCES = "Instances did not give the same shape here, so they were imported as separate objects"
    UNSCALED_COPIES = "The file has other units, so modifiers and instances use unscaled copies of these"
    EDITED_OBJECTS = "Another program has moved or animated these objects, so their source was not restored"
    SAMPLED_ACTIONS = "The restored animation may be incomplete, so its sampled actions were kept as well"
    DAMAGED_CAGES = "The editable mesh could not be used, so it was imported with modifiers applied"
    UNRESTORED_COLLECTIONS = Note("Collections were left out, because Restore Collections is off")
    UNRESTORED_LINKS = "Some links to parents or collections could not be restored"
    DEEP_NESTING = "Some links were cut, because they loop, repeat too often or are nested too deeply"
    SHEAR_HOLDERS = Note("Sheared objects got an empty as a parent, because Blender needs one to keep shear")
    SHEARED_POSE = "Posed bones lost their shear, because a bone's transform cannot hold it"
    FLAT_PARENTS = "Objects were exported without their parent, because its scale is zero"
    OTHER_GEOMETRY = "Curves, points and volumes made by modifiers were not exported"
    AREA_LIGHTS = "Area lights were exported as point lights"
    NEGATIVE_LIGHTS = "Lights with negative power were exported with zero power"
    PANORAMAS = "Panoramic cameras were exported as perspective cameras"
    OCCLUSION = "Ambient occlusion was left out, because the Principled BSDF has no input for it"
    UNREADABLE_IMAGES = "Images were left out, because Blender cannot read them"
    OVERSIZED_IMAGES = "Images were left out, because they need far more memory than their files justify"
    FLOAT_IMAGES = "Float images were reduced to 8 bits per channel, unless they are PNG files"
    VIEWER_LOOKS = "Viewers will show these differently, but Blender will get them back as they are"
    MISSING_IMAGES = "Missing images, movies and image sequences were not exported, but their nodes were"
    CHANGED_MATERIALS = "Materials did not get their nodes back, because another program has changed them"
    SIMPLER_SHADERS = "These were imported as viewers show them, because some of their nodes are missing"
    UNCHECKED_EXPORTER = (
        "Blender's own exporter does not report losses; run `polykeep verify --format` to see them"
    )
