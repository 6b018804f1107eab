"""Carries out one job: it puts a stand-in for the object into the studio, and bakes each input on it."""

from dataclasses import dataclass, field

import numpy as np

from ....mesh.arrays import Floats
from ...access import mesh_of
from ...temporary import Scratch
from .jobs import Job
from .probes import Probe
from .stand_ins import choose_uv_map, restore_generated, square, stand_in
from .studio import Studio, bake_value
from .surfaces import ALPHA, METALLIC, NORMAL, ROUGHNESS
from .unwrapping import new_uv_name, unwrap
from .values import ZERO, Constant, pack

_NUMBERS = (ALPHA, ROUGHNESS, METALLIC)
# These sizes are enough for a value that is the same everywhere, and for an average.
_CONSTANT_SIZE = 4
AVERAGE_SIZE = 128
# Values that differ by less than this would be the same in a texture.
_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Layer:
    """One baked input."""

    average: Constant
    # These are linear RGB values. There are none if the input is the same everywhere.
    pixels: Floats | None


@dataclass
class Bake:
    """The result of a job."""

    layers: dict[str, Layer] = field(default_factory=dict)
    # An empty name stands for the UV map that is active for rendering.
    uv_map: str = ""
    # If the UV map is new, these are its values for the corners of the job's patch.
    new_uvs: Floats | None = None


def run_job(job: Job, size: int, studio: Studio) -> Bake:
    """Bakes the inputs that vary. Raises RuntimeError if Blender cannot."""
    recipe, patch, bake = job.recipe, job.patch, Bake()
    if patch is None:
        bake.uv_map = min(recipe.dependencies.uv_maps, default="")
        size = size if recipe.dependencies.uv_maps else _CONSTANT_SIZE
    elif not patch.has_own_islands:
        bake.uv_map, bake.new_uvs = new_uv_name(patch.mesh), unwrap(patch, size, studio)

    with Scratch() as scratch:
        probe = Probe(recipe.material, scratch)
        if patch is None:
            obj = square(bake.uv_map, probe.material, scratch)
        else:
            obj = stand_in(job.occurrences[0], patch, probe.material, scratch)
            choose_uv_map(mesh_of(obj), patch, bake.uv_map, bake.new_uvs)
            if recipe.dependencies.reads_generated:
                restore_generated(obj, job.occurrences[0], studio, scratch)
        with studio.working_on(obj):
            if not recipe.baked.keys().isdisjoint(_NUMBERS):
                pixels = bake_value(probe, pack(*(recipe.baked.get(name, ZERO) for name in _NUMBERS)), size)
                for index, name in enumerate(_NUMBERS):
                    if name in recipe.baked:
                        bake.layers[name] = _layer(pixels[..., [index, index, index, 3]])
            for name, value in recipe.baked.items():
                if name not in _NUMBERS:
                    bake.layers[name] = _layer(bake_value(probe, value, size, is_normal=name == NORMAL))
            for name, value in recipe.averaged.items():
                bake.layers[name] = _layer(bake_value(probe, value, min(size, AVERAGE_SIZE)))
    return bake


def _layer(pixels: Floats) -> Layer:
    """Fills the space between the islands with their average, which is what a distant viewer blends in."""
    is_covered = pixels[..., 3] > 0
    colors = np.nan_to_num(pixels[..., :3], posinf=0, neginf=0)
    covered = colors[is_covered]
    if not len(covered):
        raise RuntimeError("its faces cover no pixel")
    average = covered.mean(axis=0, dtype=float)
    colors[~is_covered] = average
    is_even = np.abs(covered - average.astype(np.float32)).max() < _TOLERANCE
    return Layer(tuple(average.tolist()), None if is_even else colors)
