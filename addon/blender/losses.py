"""What can be lost between Blender and the models, whatever the format."""

from ..scene.losses import LossKind


class BlenderLoss(LossKind):
    UNKNOWN_ATTRIBUTES = "Attributes of a type that Polykeep does not know were left out"
    NEWER_ATTRIBUTES = "Attributes of a type that this Blender lacks were left out"
    RENAMED_ATTRIBUTES = "This Blender renamed attributes"
    SKIN_RADII = "Skin modifier radii are not stored"
    SHAPE_KEY_TIMING = "Absolute shape keys will return evenly timed"
    SHORTENED_NAMES = "Names were too long for Blender, and were shortened"
    REFUSED_NORMALS = "Blender takes no custom normals where a face meets a vertex twice, in"
    APPROXIMATE_NORMALS = "Blender could only approximate some custom normals"
    REPAIRED_MESHES = "Invalid meshes were repaired in the file"
    MIXED_SHAPE_KEYS = "Applying modifiers removed the shape keys of"
    FROZEN_SHAPE_KEYS = "Shape keys that change what a modifier builds no longer move the mesh"
    UNRESTORED_MODIFIERS = "Modifiers could not be restored"
    REFUSED_SETTINGS = "This Blender cannot take settings"
    MODIFIER_DATA = "Modifiers will return without what no script can restore"
    MISSING_NODES = "This Blender lacks nodes, or may not run them from a file"
    RUNAWAY_MODIFIERS = "Modifiers that could use up time or memory were switched off"
    FINISHED_MESHES = "The modifiers would not give the same shape, so the finished mesh was imported for"
    DAMAGED_CAGES = "The finished mesh was imported without its modifiers"
    UNRESTORED_COLLECTIONS = "Collections were left out, because Restore Collections is off"
    UNRESTORED_LINKS = "Parents and collections that the file lacks were left out of"
    SHEAR_HOLDERS = "Only a child can be sheared, so an empty was added above"
    SHEARED_POSE = "Bones lost the shear of their pose"
    FLAT_PARENTS = "A parent with a zero scale could not hold, and was taken from"
    OTHER_GEOMETRY = "Curves, points and volumes that modifiers make are not stored, on"
    AREA_LIGHTS = "Area lights were written as point lights"
    NEGATIVE_LIGHTS = "Lights with negative power were written dark"
    PANORAMAS = "Panoramic cameras will return as perspective ones"
    OCCLUSION = "Blender's shader has no occlusion, so that was left out of"
    UNREADABLE_IMAGES = "Blender cannot decode the images"
    FLOAT_IMAGES = "Float images were stored with 8 bits, unless they are PNG files"
    UNCHECKED_EXPORTER = (
        "Blender's own exporter does not say what it drops; `polykeep verify --format` does, for"
    )
