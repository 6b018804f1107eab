"""Makes the temporary objects that Cycles bakes on."""

import bpy
import numpy as np
from mathutils import Matrix

from ....mesh.arrays import Floats
from ...access import mesh_of, present
from ...mesh.bulk import read_layer, set_array
from ...objects.capture.occurrences import Occurrence, Role
from ...rna.custom_properties import custom_keys
from ...temporary import Scratch
from .patches import Patch, render_uv_map
from .probes import add_target
from .studio import Studio
from .unwrapping import write_uvs

# Cycles takes Object Info's Random from a hash of the object's name, which this prefix does not change.
_NEUTRAL_PREFIX = "amrnajaz"
# These only move vertices, and Generated coordinates ignore them.
_DEFORMING_MODIFIERS = (
    *("ARMATURE", "CAST", "CLOTH", "CORRECTIVE_SMOOTH", "CURVE", "DISPLACE", "HOOK", "LAPLACIANDEFORM"),
    *("LAPLACIANSMOOTH", "LATTICE", "MESH_CACHE", "MESH_DEFORM", "SHRINKWRAP", "SIMPLE_DEFORM", "SMOOTH"),
    *("SOFT_BODY", "SURFACE_DEFORM", "WARP", "WAVE"),
)


def square(uv_map: str, probe: bpy.types.Material, scratch: Scratch) -> bpy.types.Object:
    """Returns an object whose one face fills the unit square of a UV map."""
    mesh = scratch.add(bpy.data.meshes.new(""))
    mesh.from_pydata([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)], [], [(0, 1, 2, 3)])
    mesh.uv_layers.new(name=uv_map)
    mesh.materials.append(probe)
    return scratch.add_object(mesh)


def stand_in(
    occurrence: Occurrence, patch: Patch, probe: bpy.types.Material, scratch: Scratch
) -> bpy.types.Object:
    """Returns an object with all that shader nodes can read of an occurrence, and the probe on a patch."""
    mesh = scratch.add(patch.mesh.copy())
    # Blender bakes every slot, so the others get a pixel to bake into.
    idle = scratch.add(bpy.data.materials.new(""))
    if not idle.node_tree:
        idle.use_nodes = True
    add_target(present(idle.node_tree)).image = scratch.add(bpy.data.images.new("", 1, 1))
    for slot in range(len(mesh.materials)):
        mesh.materials[slot] = probe if slot in patch.slots else idle

    original = occurrence.obj
    obj = scratch.add(bpy.data.objects.new(_NEUTRAL_PREFIX + original.name, mesh))
    # Only a parent's inverse can hold any matrix, shear included.
    obj.parent = scratch.add(bpy.data.objects.new("", None))
    obj.matrix_parent_inverse = Matrix(occurrence.world.tolist())
    obj.color, obj.pass_index = original.color, original.pass_index
    for key in custom_keys(original):
        obj[key] = original[key]
    return obj


def choose_uv_map(mesh: bpy.types.Mesh, patch: Patch, name: str, new_uvs: Floats | None) -> None:
    """Makes a UV map take the bake. Nodes still read the one that is active for rendering."""
    if new_uvs is not None:
        if not mesh.uv_layers:  # Nodes that read UVs must still get zeros.
            write_uvs(mesh, f"Not {name}", [])
        write_uvs(mesh, name, [(patch, new_uvs)])
    mesh.uv_layers.active = mesh.uv_layers[name or render_uv_map(mesh)]


def restore_generated(
    obj: bpy.types.Object, occurrence: Occurrence, studio: Studio, scratch: Scratch
) -> None:
    """Gives the stand-in for a finished mesh the Generated coordinates that a render gives the original.

    They are the positions before any deformation, measured in the box around the mesh before its modifiers.
    """
    original, mesh = occurrence.obj, mesh_of(obj)
    if not occurrence.is_applied or occurrence.role is Role.GENERATED or original.type != "MESH":
        return
    mesh.use_auto_texspace = False
    mesh.texspace_location = mesh_of(original).texspace_location
    mesh.texspace_size = mesh_of(original).texspace_size
    undeformed = _undeformed_positions(occurrence, studio, scratch)
    if undeformed is None or len(undeformed) != len(mesh.vertices):
        return
    # Generated coordinates come from the basis, so the shape that is drawn becomes a shape key.
    if not mesh.shape_keys:
        obj.shape_key_add(from_mix=False)
    drawn = obj.shape_key_add(from_mix=True)
    set_array(present(mesh.shape_keys).key_blocks[0].data, "co", undeformed)
    set_array(mesh.vertices, "co", undeformed)
    obj.active_shape_key_index = present(mesh.shape_keys).key_blocks.find(drawn.name)
    obj.show_only_shape_key = True


def _undeformed_positions(occurrence: Occurrence, studio: Studio, scratch: Scratch) -> Floats | None:
    """Returns what the modifiers give without those that deform, or None if none of them does."""
    names = [
        modifier.name
        for modifier in occurrence.obj.modifiers
        if modifier.type in _DEFORMING_MODIFIERS and modifier.show_viewport
    ]
    if not names or names == [getattr(occurrence.skin, "name", None)]:
        return None
    copy = scratch.add(occurrence.obj.copy())
    copy.data = scratch.add(mesh_of(occurrence.obj).copy())
    copy.animation_data_clear()
    copy.hide_viewport = copy.hide_select = False
    copy.show_only_shape_key, copy.active_shape_key_index = True, 0
    for name in names:
        copy.modifiers.remove(copy.modifiers[name])
    with studio.working_on(copy):
        evaluated = copy.evaluated_get(bpy.context.evaluated_depsgraph_get())
        return read_layer(mesh_of(evaluated), "position", "vector", np.float32, 3)
