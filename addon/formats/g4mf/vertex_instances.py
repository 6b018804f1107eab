"""Numbers G4MF's vertex instances: the members of a face or cell in order of first use, each counted once."""

import numpy as np

from ...mesh.arrays import Array, ordered_keys


def number_instances(items: Array, members: Array) -> tuple[Array, Array]:
    """Returns the instance of each use, and the first use of each instance.

    Use `i` says that the face or cell `items[i]` has the vertex, edge or face `members[i]`. An instance is
    a distinct pair of the two. Instances are numbered item by item, and within an item by first use.
    """
    _, first_uses, pair_ids = np.unique(ordered_keys(items, members), return_index=True, return_inverse=True)
    order = np.lexsort((first_uses, items[first_uses]))
    return np.argsort(order)[pair_ids], first_uses[order]
