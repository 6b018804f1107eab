"""Builds the line that the status bar shows at the end of each export and import."""

from ..mesh import Mesh
from ..mesh.features import Feature, features_of
from .losses import Losses

# The status bar has little room, and the warning at the end of the line matters most.
_MAX_NAMED_FEATURES = 4
_LEADING_FEATURES = (Feature.NGONS, Feature.QUADS, Feature.SEAMS, Feature.EDGE_CREASES, Feature.SHAPE_KEYS)
_FEATURE_ORDER = (*_LEADING_FEATURES, *(feature for feature in Feature if feature not in _LEADING_FEATURES))


class Summary:
    """Counts the meshes of an export or import, and collects the features that they have.

    A format that holds less than the whole mesh passes `kept`, a phrase such as "shapes and colors alone",
    which the line shows in place of the features.
    """

    def __init__(self, kept: str | None = None) -> None:
        self._kept = kept
        self._mesh_count = 0
        self._seen_sources: set[int] = set()
        self._features: set[Feature] = set()

    def add(self, mesh: Mesh | None, source: int | None = None) -> None:
        """Counts a mesh and notes its features. Meshes with the same `source` count once."""
        if source is None:
            self._mesh_count += 1
        elif source not in self._seen_sources:
            self._mesh_count += 1
            self._seen_sources.add(source)
        if mesh and not self._kept:
            self._features |= features_of(mesh)

    def line(self, verb: str, losses: Losses, is_checked: bool = False) -> str:
        """Returns a line such as "Imported 2 meshes with quads, seams. Nothing was left out"."""
        meshes = "1 mesh" if self._mesh_count == 1 else f"{self._mesh_count:,} meshes"
        kept = self._kept or self._feature_list()
        if self._mesh_count and kept:
            meshes += f" with {kept}"
        return f"{verb} {meshes}. {losses.headline(is_checked)}"

    def _feature_list(self) -> str:
        """Returns the names of the most notable features that the meshes have, separated by commas."""
        names = [feature.value for feature in _FEATURE_ORDER if feature in self._features]
        listed = ", ".join(names[:_MAX_NAMED_FEATURES])
        return f"{listed} and more" if len(names) > _MAX_NAMED_FEATURES else listed
