"""Gives a scene settings and assets of every kind, and describes them through Blender's API alone."""

import bpy

from .animation import key, new_action
from .curves import flattened
from .results import collection_of
from .scenes import node_material
from .stacks import add, cube, described, group

CATALOG = "5b1a7c9e-0f3d-4e6a-9c21-7d8e4f6a1b02"
# These are paths, lead to the scene's contents, or are the state of an editor.
_UNCOMPARED = {
    *("filepath", "objects", "collection", "layer_collection", "depsgraph", "tool_settings", "cursor"),
    *("animation_data", "freestyle_settings", "display", "keying_sets_all", "transform_orientation_slots"),
    "use_nodes",
    # Blender fills these in when the file format changes, or leaves them at values that no script can set.
    *("linear_colorspace_settings", "white_balance_whitepoint", "ffmpeg_preset"),
    *bpy.types.ID.bl_rna.properties.keys(),
} - {"name"}


def describe_scene():
    scene = bpy.context.scene
    names = set(scene.bl_rna.properties.keys()) - _UNCOMPARED
    found = flattened({name: described(getattr(scene, name), _UNCOMPARED) for name in names})
    return {path: value for path, value in found.items() if "image_settings/view_settings/white" not in path}


def change_settings():
    """Changes something in each part of the scene's settings. Returns the scene."""
    scene = bpy.context.scene
    render, layer = scene.render, bpy.context.view_layer
    scene.world = bpy.data.worlds.new("Dusk")
    if not scene.world.node_tree:
        scene.world.use_nodes = True
    nodes = scene.world.node_tree.nodes
    nodes["Background"].inputs["Strength"].default_value = 0.25
    nodes.new("ShaderNodeTexCoord").object = add("Compass")
    units = scene.unit_settings
    units.system, units.length_unit, units.scale_length = "IMPERIAL", "INCHES", 0.0254
    render.fps, render.fps_base = 30, 1.001
    scene.frame_end, scene.frame_start, scene.frame_step, scene.gravity = 400, 300, 2, (0, 0, -1.5)
    scene.use_preview_range, scene.frame_preview_end, scene.frame_preview_start = True, 350, 0
    scene.camera = add("Wide", bpy.data.cameras.new("Wide"))
    scene.timeline_markers.new("Start", frame=-5).camera = scene.camera
    scene.timeline_markers.new("Cut", frame=380).camera = add("Close", bpy.data.cameras.new("Close"))
    render.engine, render.resolution_x, render.film_transparent = "CYCLES", 640, True
    render.image_settings.file_format, render.image_settings.color_depth = "OPEN_EXR", "16"
    render.motion_blur_shutter_curve.curves[0].points.new(0.25, 0.5)
    render.filepath = "/private/frames/"
    scene.cycles.samples, scene.cycles.max_bounces, scene.cycles.dicing_camera = 7, 3, scene.camera
    scene.eevee.taa_render_samples, scene.eevee.ray_tracing_options.resolution_scale = 9, "4"
    view = scene.view_settings
    view.view_transform, view.look, view.use_curve_mapping = "Filmic", "High Contrast", True
    view.curve_mapping.curves[3].points.new(0.5, 0.75)
    key(view, "exposure", {300: 0, 400: 2})
    layer.use_pass_mist, layer.cycles.denoising_store_passes = True, True
    layer.material_override = bpy.data.materials.new("Clay")
    layer.aovs.add().name = "Mask"
    layer.lightgroups.add(name="Key")
    scene.frame_set(333, subframe=0.5)
    return scene


def mark(block, with_preview=False):
    block.asset_mark()
    asset = block.asset_data
    asset.description, asset.author, asset.copyright = f"About {block.name}", "Studio", "\u00a9 Studio"
    asset.license, asset.catalog_id = "CC0", CATALOG
    for tag in ("wood", "old"):
        asset.tags.new(tag)
    if with_preview:
        preview = block.preview_ensure()
        preview.image_size = 2, 3
        preview.image_pixels = [-1, 255, 65280, 0, -16777216, 7]
    return block


def describe_assets():
    """Returns the mark, the preview and the fake user of each asset, by type and name."""
    kinds = ("objects", "collections", "materials", "node_groups", "actions", "worlds")
    return {
        (kind, block.name): (
            described(block.asset_data, {"catalog_simple_name"}),
            list(block.preview.image_pixels) if block.preview else [],
            block.use_fake_user,
        )
        for kind in kinds
        for block in getattr(bpy.data, kind)
        if block.asset_data
    }


def add_unused_assets():
    """Adds an asset of each kind that the scene does not use."""
    chair = mark(cube("Chair", location=(1, 2, 3)), with_preview=True)
    chair.data.materials.append(node_material("Varnish")[0])
    mark(new_action(chair, "Wobble", {1: 4, 9: 1}))
    bpy.context.scene.collection.objects.unlink(chair)
    table = mark(collection_of("Table", cube("Leg")))
    collection_of("Tops", cube("Top", location=(0, 0, 2)), parent=table)
    bark, shader = node_material("Bark")
    bark.node_tree.links.new(bark.node_tree.nodes.new("ShaderNodeTexNoise").outputs[0], shader.inputs[0])
    mark(bark, with_preview=True)
    mark(group("Tree Generator")[0])
    mark(bpy.data.node_groups.new("Rust", "ShaderNodeTree")).nodes.new("ShaderNodeTexVoronoi")
    mark(bpy.data.worlds.new("Night")).color = (0, 0, 0.25)
