"""Rational B-spline surfaces, with the methods of the analytic ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...mesh.arrays import Array
from ...mesh.geometry import unit_vectors
from .frame import Similarity, extent
from .nurbs import Basis

# As shares of the domain: the step for derivatives, and how far inside its rim they are taken.
_STEP, _INSET = 1e-6, 1e-5
_MAX_ITERATIONS = 40
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class NurbsSurface:
    points: Array  # shape (u, v, 3), not multiplied by the weights
    weights: Array
    bases: tuple[Basis, Basis]

    @cached_property
    def domain(self) -> Array:
        """The rows are the lowest and the highest (u, v)."""
        return np.array([basis.domain for basis in self.bases]).T

    @cached_property
    def size(self) -> float:
        return extent(self.points.reshape(-1, 3))

    @cached_property
    def is_closed(self) -> Array:
        gaps = [np.abs(self.rim(axis, 0) - self.rim(axis, 1)).max() for axis in range(2)]
        return np.array(gaps) <= 1e-7 * self.size

    def diagonal(self, count: int) -> Array:
        """Evenly spaced parameters, from the lowest to the highest."""
        return np.linspace(self.domain[0], self.domain[1], count)

    def rim(self, axis: int, end: int) -> Array:
        """Points along the side where one parameter is at its lowest (0) or highest (1)."""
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
            (rows, along_u), (columns, along_v) = (self.bases[axis].at(batch[:, axis]) for axis in range(2))
            patches = self._weighted[rows[:, :, None], columns[:, None, :]]
            sums[start : start + _BATCH] = np.einsum("ij,ik,ijkl->il", along_u, along_v, patches)
        return sums[:, :3] / sums[:, 3:]

    def grid(self, us: Array, vs: Array) -> Array:
        return self.at(lattice(us, vs)).reshape(len(us), len(vs), 3)

    def _tangents(self, uv: Array) -> list[Array]:
        """For a step across the whole domain. On the rim itself they may vanish, as at a pole."""
        low, high = self.domain
        uv = np.clip(uv, low + _INSET * (high - low), high - _INSET * (high - low))
        return [
            (self.at(uv + step) - self.at(uv - step)) / (2 * _STEP) for step in np.diag(_STEP * (high - low))
        ]

    def normals(self, uv: Array) -> Array:
        along_u, along_v = self._tangents(uv)
        return unit_vectors(np.cross(along_u, along_v))

    def speeds(self, uv: Array) -> Array:
        """The mean length, at these places, of a step of 1 in each parameter."""
        return np.linalg.norm(self._tangents(uv), axis=2).mean(axis=1) / (self.domain[1] - self.domain[0])

    def locate(self, points: Array) -> Array:
        """Gauss-Newton from the nearest point of a grid, halving each step that makes things worse."""
        low, high = self.domain
        counts = np.clip([4 * basis.count for basis in self.bases], 16, 64)
        seeds = low + (high - low) * lattice(*((np.arange(count) + 0.5) / count for count in counts))
        uv = seeds[_nearest(self.at(seeds), points)]
        misses, max_step = points - self.at(uv), np.full((len(points), 1), 2 / counts.min())
        active = np.arange(len(points))
        for _ in range(_MAX_ITERATIONS):
            tangents = np.stack(self._tangents(uv[active]), axis=1)
            gram = tangents @ tangents.transpose(0, 2, 1) + np.eye(2) * (1e-7 * self.size) ** 2
            steps = _solve(gram, np.einsum("ijk,ik->ij", tangents, misses[active]))
            lengths = np.abs(steps).max(axis=1, keepdims=True)
            taken = np.minimum(lengths, max_step[active])
            tried = uv[active] + steps * taken / np.where(lengths > 0, lengths, 1) * (high - low)
            tried = np.where(self.is_closed, low + (tried - low) % (high - low), np.clip(tried, low, high))
            left = points[active] - self.at(tried)
            better = (left**2).sum(axis=1) < (misses[active] ** 2).sum(axis=1)
            uv[active[better]], misses[active[better]] = tried[better], left[better]
            max_step[active[~better]] = taken[~better] / 4
            active = active[(taken[:, 0] > 1e-9) & (np.abs(misses[active]).max(axis=1) > 1e-10 * self.size)]
            if not len(active):
                break
        return uv

    def moved(self, by: Similarity) -> "NurbsSurface":
        return replace(self, points=by.points(self.points))


def lattice(us: Array, vs: Array) -> Array:
    """Every pair, as rows."""
    return np.column_stack([np.repeat(us, len(vs)), np.tile(vs, len(us))])


def _nearest(seeds: Array, points: Array) -> Array:
    seeds, points = seeds - seeds[0], points - seeds[0]
    halves = (seeds**2).sum(axis=1) / 2
    batches = np.array_split(points, len(points) // 512 + 1)
    return np.concatenate([(batch @ seeds.T - halves).argmax(axis=1) for batch in batches])


def _solve(matrices: Array, values: Array) -> Array:
    """Two equations each. A singular pair gives no step."""
    (a, b), (_, d), (p, q) = matrices[:, 0].T, matrices[:, 1].T, values.T
    determinants = a * d - b * b
    return (
        np.column_stack([d * p - b * q, a * q - b * p])
        / np.where(determinants > 0, determinants, np.inf)[:, None]
    )
