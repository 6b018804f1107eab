"""Many small meshes as one, since numpy takes longer to start on a small mesh than to finish it."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise

import numpy as np

from .arrays import Array, Indices
from .model import Domain, Mesh

# A batch of this size still fits the processor's cache.
BATCH_CORNERS = 2**14


def in_batches(meshes: Iterable[Mesh]) -> Iterator[list[Mesh]]:
    """In order. A large mesh is alone, so that it is not copied."""
    batch: list[Mesh] = []
    corners = 0
    for mesh in meshes:
        corners += len(mesh.corner_vertices)
        if batch and corners > BATCH_CORNERS:
            yield batch
            batch, corners = [], len(mesh.corner_vertices)
        batch.append(mesh)
    if batch:
        yield batch


class Batch:
    """`mesh` has the geometry of all the meshes, end to end. They have passed `check_ranges`."""

    def __init__(self, meshes: list[Mesh]) -> None:
        self.starts = {domain: [0, *accumulate(each.count(domain) for each in meshes)] for domain in Domain}
        self.mesh = meshes[0] if len(meshes) == 1 else self._join(meshes)

    def _join(self, meshes: list[Mesh]) -> Mesh:
        ends = self.join([each.face_offsets[1:] for each in meshes], Domain.CORNER)
        return Mesh(
            "",
            np.concatenate([each.positions for each in meshes]),
            self.join([each.edges for each in meshes], Domain.VERTEX),
            np.append(np.int32(0), ends),
            self.join([each.corner_vertices for each in meshes], Domain.VERTEX),
            self.join([each.corner_edges for each in meshes], Domain.EDGE),
        )

    def join(self, indices: list[Indices], domain: Domain) -> Indices:
        """From each mesh's indices into `domain` to the batch's."""
        if len(indices) == 1:
            return indices[0]
        return np.concatenate([own + start for own, start in zip(indices, self.starts[domain], strict=False)])

    def split(self, values: Array, domain: Domain) -> list[Array]:
        """Each mesh's part of one value for every element of `domain`."""
        return [values[start:end] for start, end in pairwise(self.starts[domain])]
