"""Works out which bakes a scene needs, so that as many objects as possible share each one."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

import bpy
import numpy as np

from ....scene.losses import Losses
from ...access import present, unit_scale
from ...losses import BlenderLoss
from ...mesh.capture import checked_geometry
from ...mesh.validation import repair_copy
from ...objects.capture.occurrences import Occurrence, Role
from ...objects.geometry import Geometry
from ...temporary import Scratch
from .dependencies import Scope
from .losses import BakeLoss
from .patches import Patch
from .recipes import Recipe, read_recipe

# If a mesh has more instances than this, they share one bake even where their looks differ.
_MAX_INSTANCE_BAKES = 16


@dataclass(eq=False)
class Job:
    """One bake of one material."""

    recipe: Recipe
    # These are the faces to bake on. With none, the material is baked over the unit square of its UVs.
    patch: Patch | None
    # The bake takes the place and the properties of the first of these.
    occurrences: list[Occurrence] = field(default_factory=list)
    # This is the largest surface that shows the bake, in square metres.
    area: float = 0.0

    @property
    def has_textures(self) -> bool:
        return bool(self.recipe.baked) and self.recipe.dependencies.scope is not Scope.NOTHING


def shown_materials(occurrence: Occurrence) -> list[bpy.types.Material | None]:
    """Returns the material that each slot of an occurrence shows."""
    overrides = occurrence.object_materials
    materials = present(occurrence.geometry).mesh.materials
    return [overrides.get(slot, material) for slot, material in enumerate(materials)]


class Planner:
    """Collects the jobs of a scene. It reads no geometry for materials that need no baking."""

    def __init__(self, scratch: Scratch, is_basic: bool, losses: Losses) -> None:
        """`is_basic` says that the format has only the basic inputs of a material."""
        # Some mesh shows each of these materials as it is.
        self.unbaked: set[bpy.types.Material] = set()
        self._is_basic = is_basic
        self._scratch = scratch
        self._losses = losses
        self._recipes: dict[Hashable, Recipe | None] = {}
        self._meshes: dict[Geometry, bpy.types.Mesh] = {}
        self._patches: dict[tuple[Geometry, tuple[int, ...]], Patch] = {}
        self._fits_square: dict[tuple[Patch, Recipe], bool] = {}
        self._jobs: dict[Hashable, Job] = {}
        self._instance_counts: Counter[Geometry | None] = Counter()

    def plan(self, occurrences: list[Occurrence]) -> list[Job]:
        drawn = [
            occurrence
            for occurrence in occurrences
            if occurrence.geometry and not occurrence.state.is_undrawn
        ]
        self._instance_counts.update(item.geometry for item in drawn if item.role is not Role.OBJECT)
        for occurrence in drawn:
            geometry, materials = present(occurrence.geometry), shown_materials(occurrence)
            for material in filter(None, dict.fromkeys(materials)):
                if recipe := self._recipe(material, geometry.mesh):
                    slots = tuple(slot for slot, shown in enumerate(materials) if shown == material)
                    self._add(occurrence, recipe, self._patch(geometry, slots))
                else:
                    self.unbaked.add(material)
        return list(self._jobs.values())

    def sound_mesh(self, geometry: Geometry) -> bpy.types.Mesh:
        """Returns the geometry's mesh, or a copy if it is invalid or in Edit Mode."""
        if geometry not in self._meshes:
            mesh = geometry.mesh
            if mesh.is_editmode:
                mesh = self._scratch.add(mesh.copy())
            if checked_geometry(mesh) is None:
                self._losses.add(BlenderLoss.REPAIRED_MESHES, geometry.name)
                mesh = self._scratch.add(mesh.copy())
                repair_copy(mesh)
            self._meshes[geometry] = mesh
        return self._meshes[geometry]

    def _recipe(self, material: bpy.types.Material, mesh: bpy.types.Mesh) -> Recipe | None:
        names = mesh.color_attributes.keys()
        colors = frozenset([*names, ""] if names else [])
        if (material, colors) not in self._recipes:
            self._recipes[material, colors] = read_recipe(material, colors, self._is_basic)
        return self._recipes[material, colors]

    def _patch(self, geometry: Geometry, slots: tuple[int, ...]) -> Patch:
        if (geometry, slots) not in self._patches:
            self._patches[geometry, slots] = Patch(self.sound_mesh(geometry), slots)
        return self._patches[geometry, slots]

    def _add(self, occurrence: Occurrence, recipe: Recipe, patch: Patch) -> None:
        if not len(patch.triangles):
            return
        if self._needs_no_mesh(recipe, patch):
            # Meshes with other colour attributes have their own recipes, which mostly bake the same inputs.
            job = self._jobs.setdefault((recipe.material, *recipe.baked), Job(recipe, None))
        else:
            job = self._jobs.setdefault(
                (recipe, patch, self._variant(occurrence, recipe)), Job(recipe, patch)
            )
        job.occurrences.append(occurrence)
        scale = np.nan_to_num(abs(np.linalg.det(occurrence.world[:3, :3])) ** (1 / 3) * unit_scale())
        job.area = max(job.area, float(patch.area * scale**2))

    def _needs_no_mesh(self, recipe: Recipe, patch: Patch) -> bool:
        """Tells whether a bake over the unit square serves a patch. Islands that overlap do no harm then."""
        dependencies = recipe.dependencies
        if dependencies.scope is not Scope.UVS:
            return dependencies.scope is Scope.NOTHING
        if (patch, recipe) not in self._fits_square:
            self._fits_square[patch, recipe] = patch.uvs_in_square(min(dependencies.uv_maps)) is not None
        return self._fits_square[patch, recipe]

    def _variant(self, occurrence: Occurrence, recipe: Recipe) -> Hashable:
        """Returns what sets an occurrence's look apart from that of others with the same mesh."""
        dependencies = recipe.dependencies
        is_instance = occurrence.role is not Role.OBJECT
        is_one_of_many = is_instance and self._instance_counts[occurrence.geometry] > _MAX_INSTANCE_BAKES
        if (is_instance and dependencies.reads_instancer) or (
            is_one_of_many and dependencies.scope is Scope.OBJECT
        ):
            self._losses.add(BakeLoss.BAKE_INSTANCES, recipe.material.name)
        if is_one_of_many or dependencies.scope < Scope.SCALE:
            return None
        if dependencies.scope is Scope.OBJECT:
            return occurrence
        return tuple(f"{length:.2g}" for length in np.linalg.norm(occurrence.world[:3, :3], axis=0))
