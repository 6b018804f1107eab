"""Bakes the materials of a capture, and gives its occurrences temporary meshes that show the results."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace

import bpy

from ....mesh.arrays import Floats
from ....scene.aspects import Aspect, Inventory
from ...access import present
from ...objects.capture.occurrences import Occurrence, Role
from ...objects.geometry import Geometry
from ...progress import Progress
from ...temporary import Scratch
from .baker import AVERAGE_SIZE, Bake, run_job
from .jobs import Job, Planner
from .losses import BakeLoss
from .registry import Origin, note_fallback, note_origin
from .results import build_material
from .sizes import choose_sizes
from .studio import Studio, has_cycles
from .surfaces import NORMAL
from .unwrapping import write_uvs

Substitutes = dict[bpy.types.Material, bpy.types.Material]


@dataclass(frozen=True, eq=False)
class _Result:
    job: Job
    material: bpy.types.Material
    # This has the averages and the UV map, but no longer the pixels.
    bake: Bake
    has_images: bool

    @property
    def new_uvs(self) -> Floats | None:
        return self.bake.new_uvs if self.has_images else None


def bake_materials(
    occurrences: list[Occurrence], size: int, scratch: Scratch, inventory: Inventory
) -> Substitutes:
    """Gives the occurrences baked materials where formats cannot hold theirs. A `size` of 0 goes by area.

    Returns the materials that cages and modifiers get in place of the artist's, if the source is not kept.
    """
    if not {Aspect.MATERIALS, Aspect.SHADER_INPUTS} <= inventory.kept:
        return {}
    return _SceneBaker(scratch, inventory).bake(occurrences, size)


class _SceneBaker:
    def __init__(self, scratch: Scratch, inventory: Inventory) -> None:
        self._scratch = scratch
        self._keeps_source = inventory.keeps_source
        self._losses = inventory.losses
        self._planner = Planner(scratch, Aspect.SHADER_LAYERS not in inventory.kept, inventory.losses)
        self._geometries: dict[Hashable, Geometry] = {}

    def bake(self, occurrences: list[Occurrence], size: int) -> Substitutes:
        jobs = self._planner.plan(occurrences)
        if not has_cycles():
            for job in jobs:
                if job.recipe.needs_cycles:
                    self._losses.add(BakeLoss.BAKE_NO_CYCLES, job.recipe.material.name)
            jobs = [job for job in jobs if not job.recipe.needs_cycles]
        if not jobs:
            return {}
        results = self._run(jobs, size)
        substitutes = self._substitutes(results)
        if self._keeps_source:
            self._note_sources(results, substitutes)
            substitutes = {}
        else:
            self._warn_of_averages(results, substitutes)
        own_results: dict[Occurrence, list[_Result]] = {}
        for result in results:
            for occurrence in result.job.occurrences:
                own_results.setdefault(occurrence, []).append(result)
        for occurrence in occurrences:
            if occurrence.geometry:
                self._show(occurrence, own_results.get(occurrence, []), substitutes)
        return substitutes

    def _run(self, jobs: list[Job], size: int) -> list[_Result]:
        textured = [job for job in jobs if job.has_textures]
        chosen = choose_sizes(
            [job.area for job in textured], [job.recipe.dependencies.image_size for job in textured]
        )
        sizes = dict(zip(textured, chosen, strict=True))
        counts = Counter(job.recipe.material for job in jobs)
        results = []
        with Scratch() as scratch, Progress() as progress:
            studio = Studio(scratch) if any(job.recipe.needs_cycles for job in jobs) else None
            progress.expect(len(jobs))
            for job in jobs:
                name = job.recipe.material.name
                try:
                    bake = Bake()
                    if job.recipe.needs_cycles:
                        bake = run_job(job, size or sizes.get(job, AVERAGE_SIZE), present(studio))
                except RuntimeError as error:
                    self._losses.add(BakeLoss.BAKE_FAILED, name, str(error).removeprefix("Error: ").strip())
                else:
                    is_one_of_several = job.patch and counts[job.recipe.material] > 1
                    owner = f" {job.occurrences[0].obj.name}" if is_one_of_several else ""
                    results.append(self._result(f"{name} Baked{owner}", job, bake))
                progress.advance()
        return results

    def _result(self, name: str, job: Job, bake: Bake) -> _Result:
        recipe = job.recipe
        recipe.warn(self._losses)
        for input_name in recipe.averaged:
            if bake.layers[input_name].pixels is not None:
                self._losses.add(BakeLoss.BAKE_AVERAGED, recipe.material.name, input_name)
        material = build_material(name, recipe, bake, self._scratch)
        averages = {key: replace(layer, pixels=None) for key, layer in bake.layers.items() if key != NORMAL}
        has_images = any(bake.layers[key].pixels is not None for key in recipe.baked)
        return _Result(job, material, replace(bake, layers=averages), has_images)

    def _substitutes(self, results: list[_Result]) -> Substitutes:
        """Returns for each material its bake if that fits any mesh, and otherwise its average colours."""
        substitutes: Substitutes = {}
        results = [result for result in results if result.job.recipe.material not in self._planner.unbaked]
        needs_mesh = [result for result in results if result.job.patch and result.has_images]
        for result in needs_mesh:
            recipe = result.job.recipe
            if recipe.material not in substitutes:
                name = f"{recipe.material.name} Average"
                substitutes[recipe.material] = build_material(name, recipe, result.bake, self._scratch)
        for result in results:
            substitutes.setdefault(result.job.recipe.material, result.material)
        return substitutes

    def _warn_of_averages(self, results: list[_Result], substitutes: Substitutes) -> None:
        for result in results:
            original = result.job.recipe.material
            if substitutes.get(original, result.material) != result.material and result.has_images:
                for occurrence in result.job.occurrences:
                    if occurrence.cage or occurrence.keeps_data:
                        self._losses.add(BakeLoss.BAKE_EDITABLE, occurrence.obj.name, original.name)

    def _note_sources(self, results: list[_Result], substitutes: Substitutes) -> None:
        """Ties each bake to the artist's material, which the file shows as its substitute."""
        counts = Counter(result.job.recipe.material for result in results)
        for result in results:
            original = result.job.recipe.material
            is_shared = counts[original] == 1 and substitutes.get(original) == result.material
            new_uv_map = "" if result.new_uvs is None else result.bake.uv_map
            note_origin(result.material, Origin(original, is_shared, new_uv_map))
        for original, substitute in substitutes.items():
            # An import replaces the nodes of this one, so it must not be the bake itself.
            fallback = self._scratch.add(substitute.copy())
            fallback.name = f"{original.name} Fallback"
            note_fallback(original, fallback)

    def _show(self, occurrence: Occurrence, results: list[_Result], substitutes: Substitutes) -> None:
        """Gives an occurrence its baked materials. A slot that no face shows gets a substitute."""
        geometry = present(occurrence.geometry)
        baked = {result.job.recipe.material: result.material for result in results}
        linked = occurrence.object_materials
        materials = tuple(
            material and ((slot not in linked and baked.get(material)) or substitutes.get(material, material))
            for slot, material in enumerate(geometry.mesh.materials)
        )
        for material in filter(None, linked.values()):
            if replacement := baked.get(material) or substitutes.get(material):
                occurrence.baked_materials[material] = replacement
        unwrapped = tuple(result for result in results if result.new_uvs is not None)
        if unwrapped or materials != tuple(geometry.mesh.materials):
            key = (geometry, materials, unwrapped)
            if key not in self._geometries:
                self._geometries[key] = self._copy(geometry, materials, unwrapped)
            occurrence.geometry = self._geometries[key]
            occurrence.has_baked_mesh = True
        # An instance that shows the result of modifiers is only a picture, and has no mesh to return to.
        has_own_mesh = occurrence.role is not Role.GENERATED and not occurrence.is_applied
        if results and self._keeps_source and has_own_mesh and not occurrence.keeps_data:
            occurrence.cage, occurrence.cage_needs_source = geometry, True

    def _copy(
        self,
        geometry: Geometry,
        materials: tuple[bpy.types.Material | None, ...],
        unwrapped: tuple[_Result, ...],
    ) -> Geometry:
        mesh = self._scratch.add(self._planner.sound_mesh(geometry).copy())
        for slot, material in enumerate(materials):
            mesh.materials[slot] = material
        if unwrapped:
            parts = [(present(result.job.patch), present(result.new_uvs)) for result in unwrapped]
            write_uvs(mesh, unwrapped[0].bake.uv_map, parts)
        if any(NORMAL in result.job.recipe.baked for result in unwrapped):
            # The glTF add-on computes tangents for the active UV map.
            mesh.uv_layers.active = mesh.uv_layers[unwrapped[0].bake.uv_map]
        return Geometry(geometry.name, self._scratch.add_object(mesh), geometry.source)
