"""A face cannot have a hole, so a polygon with holes becomes a few faces that have none."""

from ..arrays import Array


def faces_without_holes(triangles: Array) -> list[list[int]]:
    """Grow each face from one triangle, by every neighbour that brings a vertex which it lacks."""
    rows = triangles.tolist()  # Each step depends on the last.
    across = {(row[k - 1], row[k - 2]): (t, row[k]) for t, row in enumerate(rows) for k in range(3)}
    taken, faces = set(), []
    for seed, (a, b, c) in enumerate(rows):
        if seed in taken:
            continue
        taken.add(seed)
        following, sides = {a: b, b: c, c: a}, [(a, b), (b, c), (c, a)]
        while sides:
            tail, head = sides.pop()
            neighbour, tip = across.get((tail, head), (seed, tail))
            if neighbour not in taken and tip not in following:
                taken.add(neighbour)
                following[tail], following[tip] = tip, head
                sides += [(tail, tip), (tip, head)]
        faces.append(face := [a])
        while following[face[-1]] != a:
            face.append(following[face[-1]])
    return faces
