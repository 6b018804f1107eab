"""For each type of struct, which of its settings a file stores, and which other code answers for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import bpy
import numpy as np

from ...scene.aspects import Aspect
from ..temporary import Scratch
from .values import Defaults


@dataclass
class Rules:
    # Makes a new struct like the given one from `bpy.data`. Bones and layers cannot be made so.
    make: Callable[[Any, Any], Any] | None
    # Kept or named elsewhere, derived from others, or the passing state of an editor.
    skipped: str
    # The only ones to store; or else those not to, because they would change what is restored.
    stored: str | None = None
    named: str = ""
    # The warning for all that is not stored.
    aspect: Aspect = Aspect.OTHER_SETTINGS
    # Where Blender declares another default than a new struct, or its startup file, has.
    defaults: dict[str, Any] = field(default_factory=dict)

    def stores(self, path: str) -> bool:
        return path not in self.named.split() if self.stored is None else path in self.stored.split()


def _new_object(data: Any, obj: bpy.types.Object) -> Any:
    content = {"CAMERA": lambda: data.cameras.new(""), "LIGHT": lambda: data.lights.new("", "POINT")}
    return data.objects.new("", content.get(obj.type, lambda: None)())


_PLACEMENT = (
    "location rotation_euler rotation_quaternion rotation_axis_angle scale dimensions matrix_world "
    "matrix_local matrix_basis matrix_parent_inverse matrix parent"
)
_LOCKS = "lock_location lock_rotation lock_rotation_w lock_rotations_4d lock_scale"
_OBJECT = Rules(
    _new_object,
    f"{_PLACEMENT} parent_type parent_bone parent_vertices use_parent_final_indices data hide_viewport "
    "hide_render instance_type instance_collection use_instance_vertices_rotation use_instance_faces_scale "
    "instance_faces_scale show_instancer_for_render show_instancer_for_viewport modifiers constraints "
    "material_slots active_material vertex_groups active_shape_key pose particle_systems field collision "
    "soft_body rigid_body rigid_body_constraint image_user motion_path animation_visualization "
    "use_mesh_mirror_x use_mesh_mirror_y use_mesh_mirror_z",
    named="delta_location delta_rotation_euler delta_rotation_quaternion delta_scale",
)
_RULES = {
    "Object": _OBJECT,
    "Mesh": Rules(
        lambda data, _: data.meshes.new(""),
        "vertices edges loops polygons vertex_normals polygon_normals corner_normals loop_triangles "
        "loop_triangle_polygons uv_layers vertex_colors skin_vertices attributes color_attributes materials "
        "shape_keys use_auto_texspace auto_texspace texspace_location texspace_size uv_layer_clone "
        "uv_layer_clone_index uv_layer_stencil uv_layer_stencil_index texco_mesh",
    ),
    "Material": Rules(
        lambda data, _: data.materials.new(""),
        "node_tree use_nodes texture_paint_images texture_paint_slots paint_active_slot paint_clone_slot "
        "blend_method show_transparent_back use_screen_refraction",
    ),
    "Camera": Rules(
        lambda data, _: data.cameras.new(""),
        "type angle angle_x angle_y",
        named="custom_mode custom_bytecode custom_bytecode_hash",
    ),
    "Light": Rules(
        lambda data, light: data.lights.new("", light.type),
        "type color energy exposure use_temperature temperature node_tree use_nodes",
        named="normalize shape size size_y spread",
    ),
    "Armature": Rules(
        lambda data, _: data.armatures.new(""),
        "bones edit_bones collections collections_all",
        named="pose_position",
        aspect=Aspect.BONE_SETTINGS,
    ),
    "Bone": Rules(
        None,
        "parent children collections select select_head select_tail head tail head_local tail_local matrix "
        "matrix_local envelope_distance envelope_weight head_radius tail_radius bbone_x bbone_z color.custom",
        stored="use_deform hide hide_select show_wire color.palette",
        aspect=Aspect.BONE_SETTINGS,
        defaults={"bbone_segments": 1, "display_type": "ARMATURE_DEFINED"}
        | dict.fromkeys(
            ["use_deform", "use_inherit_rotation", "use_local_location", "use_cyclic_offset"], True
        ),
    ),
    "PoseBone": Rules(
        None,
        f"{_PLACEMENT} bone child constraints select motion_path bbone_custom_handle_start "
        "bbone_custom_handle_end ik_min_x ik_max_x ik_min_y ik_max_y ik_min_z ik_max_z color.custom",
        stored=f"{_LOCKS} rotation_mode hide color.palette",
        aspect=Aspect.BONE_SETTINGS,
        defaults={
            "lock_rotations_4d": True,
            "use_custom_shape_bone_size": True,
            "custom_shape_wire_width": 1.0,
        },
    ),
    "Collection": Rules(
        lambda data, _: data.collections.new(""),
        "objects all_objects children collection_objects collection_children active_exporter_index exporters",
    ),
    "LayerCollection": Rules(None, "collection children"),
    "Scene": Rules(
        lambda data, _: data.scenes.new(""),
        "objects collection camera world node_tree use_nodes sequence_editor frame_current frame_subframe "
        "frame_float tool_settings cursor display transform_orientation_slots keying_sets_all sync_mode "
        "rigidbody_world unit_settings.scale_length grease_pencil_settings render.ffmpeg "
        "render.image_settings render.filepath render.bake view_settings.curve_mapping "
        "view_settings.white_balance_whitepoint cycles.sampling_pattern",
        stored="",
        aspect=Aspect.SCENE_SETTINGS,
        defaults={
            "eevee.clamp_volume_indirect": float(np.float32(1e-8)),
            "render.simplify_child_particles_render": 1.0,
            "render.simplify_subdivision_render": 6,
            "render.use_stamp_memory": False,
        }
        | dict.fromkeys(["eevee.use_fast_gi", "eevee.use_shadows", "eevee.use_volume_custom_range"], True),
    ),
}
_EMPTY_ALONE = (
    "empty_display_type empty_display_size empty_image_offset empty_image_depth empty_image_side "
    "use_empty_image_alpha show_empty_image_perspective show_empty_image_orthographic "
    "show_empty_image_only_axis_aligned"
)
_known: dict[tuple[str, str], tuple[Rules, Defaults]] = {}


def rules_of(struct: Any) -> tuple[Rules, Defaults]:
    name = struct.bl_rna.identifier
    key = (name, struct.type if name == "Object" else "")
    if key not in _known:
        rules = _RULES["Light" if isinstance(struct, bpy.types.Light) else name]
        skipped = {*rules.skipped.split(), *(_EMPTY_ALONE.split() if key[1] != "EMPTY" else ())}
        if rules.make:
            # Not in `bpy.data.temp_data`, which frees its Python object twice.
            with Scratch() as scratch:
                sample = scratch.add(rules.make(bpy.data, struct))
                if name == "Object" and sample.data:
                    scratch.add(sample.data)
                defaults = Defaults(sample, skipped, rules.defaults)
        else:
            defaults = Defaults(struct, skipped, rules.defaults, is_new=False)
        _known[key] = rules, defaults
    return _known[key]
