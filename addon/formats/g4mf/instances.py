"""G4MF's vertex instances: the members of a face or cell in order of first use, each counted once."""

import numpy as np

from ...mesh.arrays import Array, ordered_keys


def number_instances(items: Array, members: Array) -> tuple[Array, Array]:
    """For each use of a member by an item, its instance; and for each instance, its first use."""
    _, first_uses, kinds = np.unique(ordered_keys(items, members), return_index=True, return_inverse=True)
    order = np.lexsort((first_uses, items[first_uses]))
    return np.argsort(order)[kinds], first_uses[order]
