"""Reads which joints move each glTF vertex. Odd weights mean what they mean to Blender's own importer."""

from typing import NamedTuple

import numpy as np

from ...mesh import VertexGroup
from ...mesh.arrays import Array, Floats, group_by
from ...mesh.check import check_indices
from .primitives import Primitives


class Influences(NamedTuple):
    """The joints and the weights of each vertex, with all sets side by side."""

    joints: Array
    weights: Floats

    @classmethod
    def read(cls, primitives: Primitives, joint_count: int) -> "Influences":
        """Reads each set that has both joints and weights. Without a skin, there are no columns."""
        numbers = []
        if joint_count:
            numbers = sorted(set(primitives.set_numbers("JOINTS")) & set(primitives.set_numbers("WEIGHTS")))

        def read_columns(semantic: str) -> Array:
            sets = [primitives.attribute(f"{semantic}_{number}", 4) for number in numbers]
            return np.hstack([np.empty((primitives.vertex_count, 0)), *sets])

        joints, weights = read_columns("JOINTS"), read_columns("WEIGHTS")
        if numbers:
            # A vertex without any weight follows the first joint that it lists.
            is_unweighted = weights.sum(axis=1) == 0
            weights[is_unweighted, 0] = 1
            joints[is_unweighted & (joints[:, 0] >= joint_count), 0] = 0
        joints = np.where(weights != 0, joints, 0).astype(np.int64)
        check_indices(joints, joint_count, "vertex", "a joint")
        return cls(joints, weights.astype(np.float32))

    def blend(self, joint_matrices: Array) -> Array:
        """Returns, for each vertex, the weighted mean of its joints' matrices."""
        matrices = np.zeros((len(self.joints), 4, 4))
        with np.errstate(all="ignore"):
            shares = self.weights / self.weights.sum(axis=1, keepdims=True)
            for joints, column in zip(self.joints.T, shares.T, strict=True):
                matrices += joint_matrices[joints] * column[:, None, None]
        return matrices

    def vertex_groups(self, joint_names: tuple[str, ...]) -> list[VertexGroup]:
        """Returns a vertex group for each joint. A vertex that lists a joint twice keeps the last weight."""
        if not self.joints.shape[1]:
            return []
        joints, weights = self.joints[:, ::-1], self.weights[:, ::-1]
        vertices, columns = np.nonzero(weights)
        offsets, by_joint = group_by(joints[vertices, columns], len(joint_names))
        groups = []
        for joint, name in enumerate(joint_names):
            influences = by_joint[offsets[joint] : offsets[joint + 1]]
            members, first = np.unique(vertices[influences], return_index=True)
            member_weights = weights[members, columns[influences[first]]].clip(0, 1)
            groups.append(VertexGroup(name, members.astype(np.int32), member_weights))
        return groups
