"""The one line with which each export and import ends."""

from ..mesh import Mesh
from ..mesh.features import Feature, features_of
from .losses import Losses

# The status bar has room for little, and the end of the line matters most.
_MAX_NAMED = 4
_FIRST = (Feature.NGONS, Feature.QUADS, Feature.SEAMS, Feature.EDGE_CREASES, Feature.SHAPE_KEYS)


class Summary:
    def __init__(self, kept: str | None = None) -> None:
        """`kept` is for a format that holds less than the whole mesh."""
        self._kept = kept
        self._count = 0
        self._sources: set[int | None] = set()
        self._features: set[Feature] = set()

    def add(self, mesh: Mesh | None, source: int | None = None) -> None:
        """Meshes with one `source` count once."""
        self._count += source is None or source not in self._sources
        self._sources.add(source)
        if mesh and not self._kept:
            self._features |= features_of(mesh)

    def line(self, verb: str, losses: Losses) -> str:
        meshes = "1 mesh" if self._count == 1 else f"{self._count:,} meshes"
        if self._count and (kept := self._kept or self._named_features()):
            meshes += f" with {kept}"
        return f"{verb} {meshes}. {losses.headline()}"

    def _named_features(self) -> str:
        names = [each.value for each in dict.fromkeys([*_FIRST, *Feature]) if each in self._features]
        return ", ".join(names[:_MAX_NAMED]) + (" and more" if len(names) > _MAX_NAMED else "")
