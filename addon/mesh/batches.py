"""Joins small meshes into batches, because on a small mesh a numpy call is mostly overhead."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise

import numpy as np

from .arrays import Array, Indices
from .model import Domain, Mesh

# A batch of this size still fits the processor's cache.
BATCH_CORNERS = 2**14


def in_batches(meshes: Iterable[Mesh]) -> Iterator[list[Mesh]]:
    """Yields the meshes in order, in batches. A large mesh is alone in its batch, so it is not copied."""
    batch: list[Mesh] = []
    corners = 0
    for mesh in meshes:
        corners += len(mesh.corner_vertices)
        if batch and corners > BATCH_CORNERS:
            yield batch
            batch = []
            corners = len(mesh.corner_vertices)
        batch.append(mesh)
    if batch:
        yield batch


class Batch:
    """The geometry of several meshes, concatenated into one `mesh`.

    The meshes must have passed `check_ranges`. `starts[domain]` holds the index at which each mesh's
    elements begin, and then their total.
    """

    def __init__(self, meshes: list[Mesh]) -> None:
        self.starts = {domain: [0, *accumulate(mesh.count(domain) for mesh in meshes)] for domain in Domain}
        self.mesh = meshes[0] if len(meshes) == 1 else self._concatenate(meshes)

    def _concatenate(self, meshes: list[Mesh]) -> Mesh:
        face_ends = self.join([mesh.face_offsets[1:] for mesh in meshes], Domain.CORNER)
        return Mesh(
            name="",
            positions=np.concatenate([mesh.positions for mesh in meshes]),
            edges=self.join([mesh.edges for mesh in meshes], Domain.VERTEX),
            face_offsets=np.append(np.int32(0), face_ends),
            corner_vertices=self.join([mesh.corner_vertices for mesh in meshes], Domain.VERTEX),
            corner_edges=self.join([mesh.corner_edges for mesh in meshes], Domain.EDGE),
        )

    def join(self, indices: list[Indices], domain: Domain) -> Indices:
        """Concatenates each mesh's indices into `domain`, shifted so that they refer to the batch."""
        if len(indices) == 1:
            return indices[0]
        with_starts = zip(indices, self.starts[domain], strict=False)
        return np.concatenate([mesh_indices + start for mesh_indices, start in with_starts])

    def split(self, values: Array, domain: Domain) -> list[Array]:
        """Splits an array with a value for every element of `domain` into one view for each mesh."""
        return [values[start:end] for start, end in pairwise(self.starts[domain])]
