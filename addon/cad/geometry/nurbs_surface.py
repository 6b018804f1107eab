"""Rational B-spline surfaces, with the methods of the analytic ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...mesh.arrays import Array
from ...mesh.geometry import unit_vectors
from .frame import Similarity, extent
from .nurbs import Basis

# Derivatives are step_sizes over this share of the domain, and at least this share inside its rim.
_STEP = 1e-6
_INSET = 1e-5
_MAX_ITERATIONS = 40
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class NurbsSurface:
    """A rational B-spline surface. surfaces.py describes the methods that all surfaces have."""

    points: Array  # shape (u, v, 3), not multiplied by the weights
    weights: Array
    bases: tuple[Basis, Basis]

    @cached_property
    def domain(self) -> Array:
        """Returns the lowest and the highest (u, v), as two rows."""
        return np.array([basis.domain for basis in self.bases]).T

    @cached_property
    def size(self) -> float:
        return extent(self.points.reshape(-1, 3))

    @cached_property
    def is_closed(self) -> Array:
        """Returns whether the surface meets itself in U, and whether it does in V."""
        gaps = [np.abs(self.rim(axis, 0) - self.rim(axis, 1)).max() for axis in range(2)]
        return np.array(gaps) <= 1e-7 * self.size

    def diagonal(self, count: int) -> Array:
        """Returns evenly spaced rows of (u, v), from the lowest to the highest."""
        return np.linspace(self.domain[0], self.domain[1], count)

    def rim(self, axis: int, end: int) -> Array:
        """Returns points along the side where one parameter is at its lowest (0) or highest (1)."""
        uv = self.diagonal(17)
        uv[:, axis] = self.domain[end, axis]
        return self.at(uv)

    @cached_property
    def _weighted(self) -> Array:
        return np.dstack([self.points * self.weights[..., None], self.weights])

    def at(self, uv: Array) -> Array:
        sums = np.empty((len(uv), 4))
        for start in range(0, len(uv), _BATCH):
            batch = uv[start : start + _BATCH]
            rows, along_u = self.bases[0].at(batch[:, 0])
            columns, along_v = self.bases[1].at(batch[:, 1])
            patches = self._weighted[rows[:, :, None], columns[:, None, :]]
            sums[start : start + _BATCH] = np.einsum("ij,ik,ijkl->il", along_u, along_v, patches)
        return sums[:, :3] / sums[:, 3:]

    def grid(self, us: Array, vs: Array) -> Array:
        """Returns the point for every pair of parameters, in the shape (u, v, 3)."""
        return self.at(lattice(us, vs)).reshape(len(us), len(vs), 3)

    def _tangents(self, uv: Array) -> list[Array]:
        """Returns dS/du and dS/dv, scaled to the whole domain. The rim is avoided, since it may be a pole."""
        low, high = self.domain
        uv = np.clip(uv, low + _INSET * (high - low), high - _INSET * (high - low))
        return [
            (self.at(uv + step) - self.at(uv - step)) / (2 * _STEP) for step in np.diag(_STEP * (high - low))
        ]

    def normals(self, uv: Array) -> Array:
        along_u, along_v = self._tangents(uv)
        return unit_vectors(np.cross(along_u, along_v))

    def speeds(self, uv: Array) -> Array:
        """Returns the length of a step of 1 in each parameter, as a mean over these rows of (u, v)."""
        return np.linalg.norm(self._tangents(uv), axis=2).mean(axis=1) / (self.domain[1] - self.domain[0])

    def locate(self, points: Array) -> Array:
        """Returns the (u, v) nearest to each point.

        This is Gauss-Newton from the nearest point of a grid. A step that makes things worse is shortened.
        """
        low, high = self.domain
        counts = np.clip([4 * basis.count for basis in self.bases], 16, 64)
        seeds = low + (high - low) * lattice(*((np.arange(count) + 0.5) / count for count in counts))
        uv = seeds[_nearest(self.at(seeds), points)]
        misses = points - self.at(uv)
        max_step = np.full((len(points), 1), 2 / counts.min())
        active = np.arange(len(points))
        for _ in range(_MAX_ITERATIONS):
            tangents = np.stack(self._tangents(uv[active]), axis=1)
            gram = tangents @ tangents.transpose(0, 2, 1) + np.eye(2) * (1e-7 * self.size) ** 2
            steps = _solve(gram, np.einsum("ijk,ik->ij", tangents, misses[active]))
            lengths = np.abs(steps).max(axis=1, keepdims=True)
            step_sizes = np.minimum(lengths, max_step[active])
            tried = uv[active] + steps * step_sizes / np.where(lengths > 0, lengths, 1) * (high - low)
            tried = np.where(self.is_closed, low + (tried - low) % (high - low), np.clip(tried, low, high))
            new_misses = points[active] - self.at(tried)
            is_better = (new_misses**2).sum(axis=1) < (misses[active] ** 2).sum(axis=1)
            uv[active[is_better]] = tried[is_better]
            misses[active[is_better]] = new_misses[is_better]
            max_step[active[~is_better]] = step_sizes[~is_better] / 4
            active = active[
                (step_sizes[:, 0] > 1e-9) & (np.abs(misses[active]).max(axis=1) > 1e-10 * self.size)
            ]
            if not len(active):
                break
        return uv

    def moved(self, by: Similarity) -> "NurbsSurface":
        return replace(self, points=by.points(self.points))


def lattice(us: Array, vs: Array) -> Array:
    """Returns every pair of a U and a V, as rows."""
    return np.column_stack([np.repeat(us, len(vs)), np.tile(vs, len(us))])


def _nearest(seeds: Array, points: Array) -> Array:
    """Returns the index of the seed that is nearest to each point."""
    seeds, points = seeds - seeds[0], points - seeds[0]
    halves = (seeds**2).sum(axis=1) / 2
    batches = np.array_split(points, len(points) // 512 + 1)
    return np.concatenate([(batch @ seeds.T - halves).argmax(axis=1) for batch in batches])


def _solve(matrices: Array, values: Array) -> Array:
    """Solves symmetric systems of two equations. A singular system gives zeros."""
    a, b = matrices[:, 0].T
    d = matrices[:, 1, 1]
    p, q = values.T
    determinants = a * d - b * b
    divisors = np.where(determinants > 0, determinants, np.inf)
    return np.column_stack([d * p - b * q, a * q - b * p]) / divisors[:, None]
