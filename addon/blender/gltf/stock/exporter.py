"""The adapter for the stock exporter's settings and for the glTF objects that it gathers."""

from copy import copy
from pathlib import Path

import bpy

from ....mesh.arrays import Array
from ....scene.aspects import Aspect
from ....scene.losses import Level
from ....scene.state import Hidden
from ....storage.staging import Staging
from ...access import present
from ...objects.capture.scene import CaptureOptions
from ...objects.visibility import IN_VIEWPORT
from . import private
from .export_materials import ExportMaterials
from .interface import uses_variants
from .protocols import GatheredAccessor, GatheredMesh, GatheredPrimitive, GltfProperty, Settings

# The material that each slot of a mesh shows.
SlotMaterials = tuple[bpy.types.Material | None, ...]


class StockExport:
    """One run of the stock exporter."""

    @private.members()
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.path = Path(settings["gltf_filepath"])
        self.is_binary: bool = settings["gltf_format"] == "GLB"
        self.y_up: bool = settings["gltf_yup"]
        self.exports_uvs: bool = settings["gltf_texcoords"]
        self.exports_normals: bool = settings["gltf_normals"]
        self.exports_colors: bool = settings["gltf_vertex_color"] != "NONE"
        self.exports_shape_keys: bool = settings["gltf_morph"]
        self.exports_materials: bool = settings["gltf_materials"] not in ("NONE", "PLACEHOLDER")
        self.splits_by_material: bool = settings["gltf_materials"] != "NONE"
        self.uses_gltfpack: bool = settings["gltf_use_gltfpack"]
        self.reorders_triangles = bool(
            settings["gltf_draco_mesh_compression"] or settings.get("gltf_meshopt_compression")
        )
        self._loose_options = {key: settings[key] for key in ("gltf_loose_edges", "gltf_loose_points")}
        self._paths = {
            key: settings[key] for key in ("gltf_filepath", "gltf_filedirectory", "gltf_texturedirectory")
        }
        self._index_accessors: dict[tuple[int, bytes], GatheredAccessor] = {}
        self._has_other_hooks = False
        self.materials = ExportMaterials(settings)
        # The stock exporter numbers nodes wrongly once it has made instances of some, so we make them.
        self.makes_gpu_instances: bool = settings["gltf_gpu_instances"]
        settings["gltf_gpu_instances"] = False
        # The exporter fails on a panoramic camera unless something before it has set this.
        settings.setdefault("current_paths", {})

    @private.members()
    def switched_off(self) -> dict[Aspect, str]:
        """Returns the aspects that the user's options leave out, each with the label of its option."""
        settings = self._settings
        switches = {
            Aspect.CUSTOM_PROPERTIES: ("Custom Properties", settings["gltf_extras"]),
            Aspect.CAMERAS: ("Cameras", settings["gltf_cameras"]),
            Aspect.LIGHTS: ("Punctual Lights", settings["gltf_lights"]),
            Aspect.ARMATURES: ("Skinning", settings["gltf_skins"]),
            Aspect.MATERIALS: ("Materials", self.exports_materials),
            Aspect.SHADER_INPUTS: ("all of Materials", settings["gltf_materials"] != "VIEWPORT"),
            Aspect.SHADER_LAYERS: ("all of Materials", settings["gltf_materials"] != "VIEWPORT"),
            Aspect.MATERIAL_VARIANTS: ("Material Variants in the glTF preferences", uses_variants()),
            Aspect.ANIMATION: ("Animation", settings["gltf_animations"]),
            Aspect.ANIMATED_LOOKS: ("Animation Pointer", settings.get("gltf_export_anim_pointer")),
        }
        return {aspect: label for aspect, (label, is_on) in switches.items() if not is_on}

    @private.members()
    def capture_options(self) -> CaptureOptions:
        """Returns the capture options that match the exporter's settings."""
        settings = self._settings
        limits = ("gltf_selected", "gltf_active_collection")
        skipped: frozenset[Hidden] = frozenset()
        if settings["gltf_visible"]:
            skipped |= IN_VIEWPORT
        if settings["gltf_renderable"]:
            skipped |= {Hidden.RENDER}
        return CaptureOptions(
            apply_modifiers=settings["gltf_apply"],
            collection=bpy.data.collections.get((settings["gltf_collection"], None)),
            is_whole_scene=not any(settings[limit] for limit in limits),
            node_instances=settings["gltf_gn_mesh"],
            shape_keys=self.exports_shape_keys,
            rest_pose=settings["gltf_rest_position_armature"],
            skipped=skipped,
        )

    def report(self, level: Level, message: str) -> None:
        if level is Level.WARNING:
            self._settings["log"].warning(message, popup=True)
        else:
            self.inform(message)

    def inform(self, message: str) -> None:
        self._settings["log"].info(message, popup=True)

    def close_log(self) -> None:
        """Detaches the log, which after an exception would stay attached and print every later line twice."""
        self._settings["log"].flush()

    @private.members()
    def order_hooks(self, first: object, last: object) -> None:
        """Makes the hooks of `first` run before those of other add-ons, and those of `last` after them.

        Other add-ons then see each node with its mesh, and `last` sees whether they want the mesh left out.
        """
        others = [hooks for hooks in self._settings["gltf_user_extensions"] if hooks is not first]
        self._has_other_hooks = bool(others or self._settings["post_export_callbacks"])
        self._settings["gltf_user_extensions"] = [first, *others, last]

    def gather_mesh(
        self,
        mesh: bpy.types.Mesh,
        groups: bpy.types.VertexGroups,
        materials: SlotMaterials,
        node_uuid: str,
        skin: bpy.types.ArmatureModifier | None,
    ) -> GatheredMesh | None:
        """Has the exporter make the glTF mesh for a tree node. Returns None if the mesh draws nothing."""
        if not mesh.polygons:
            # Without its loose edges and points, a faceless mesh would be dropped.
            self._settings.update(gltf_loose_edges=True, gltf_loose_points=True)
        skinned_uuid = node_uuid if skin else None
        modifiers = (skin,) if skin else None
        try:
            return private.gather_mesh(mesh, skinned_uuid, groups, modifiers, materials, None, self._settings)
        finally:
            self._settings.update(self._loose_options)

    def gather_skin(self, armature_uuid: str | None) -> GltfProperty | None:
        """Has the exporter make the glTF skin for the tree node of an armature."""
        return private.gather_skin(armature_uuid, self._settings)

    def set_indices(self, primitive: GatheredPrimitive, indices: Array) -> None:
        """Replaces a primitive's indices.

        Stock accessors are shared between meshes, so this makes a new one, which is shared in the same way.
        """
        original, content = present(primitive.indices), indices.tobytes()
        key = (original.component_type, content)
        if key not in self._index_accessors:
            accessor = self._index_accessors[key] = copy(original)
            accessor.buffer_view = private.ExportData(content, original.buffer_view.bufferViewTarget)
        primitive.indices = self._index_accessors[key]

    def can_append_to_glb(self) -> bool:
        """Tells whether the file is a .glb with one buffer, which nothing else may read or add to."""
        is_plain_glb = self.is_binary and not self.reorders_triangles
        return is_plain_glb and not (self._has_other_hooks or self.uses_gltfpack)

    def start_staging(self) -> Staging:
        """Sends every file that is written from now on to a staging folder."""
        textures = Path(self._paths["gltf_texturedirectory"])
        staging = Staging(self.path, [textures])
        self._settings.update(
            gltf_filepath=str(staging.path_for(self.path)),
            gltf_filedirectory=f"{staging.path_for(self.path.parent)}/",
            gltf_texturedirectory=str(staging.path_for(textures)),
        )
        return staging

    def restore_paths(self) -> None:
        """Points the exporter's settings at the real destination again, after `start_staging`."""
        self._settings.update(self._paths)


def destination(settings: Settings) -> tuple[str, str]:
    """Returns the path of the file, and the name of the collection if only one is exported."""
    return settings.get("gltf_filepath", ""), settings.get("gltf_collection", "")
