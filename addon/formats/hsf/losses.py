"""Warnings about reading and writing HSF files."""

from ...scene.losses import LossKind, Note


class HsfLoss(LossKind):
    """A kind of loss that is specific to HSF. Losses that formats share are in `Aspect`."""

    HSF_NAMES = "Names that HSF does not allow were changed"
    HSF_NORMALS = "Normals were recalculated, because the file compresses them in an undocumented way"
    HSF_SMALL_FACES = "Faces with fewer than three corners were left out"
    HSF_HOLES = "Some holes could not be cut, so their faces were imported without them"
    HSF_SKIPPED = "Unsupported HSF content was skipped"
    HSF_ANNOUNCED_SHELLS = "Meshes were left out, because the file lists them but does not contain their data"
    HSF_COARSE_LEVEL = "Meshes were imported at a low level of detail, because the file has no better one"
    HSF_INCOMPLETE = "The file could not be read to its end, so everything after this error is missing"
    HSF_FAULTY_SHELLS = "Damaged meshes were left out"
    HSF_OUTSIDE_BOX = "Some geometry may be wrong, because it lies outside the file's bounding box"
    HSF_PASSED_OVER = "Unreadable data was skipped, so some content may be missing"
    HSF_EDGEBREAKER = Note("EdgeBreaker compression triangulated and reordered the faces")
    HSF_SPLIT_BY_MATERIAL = "Meshes with several materials were split into one mesh per material"
    HSF_SPLIT_BY_NORMAL = "Vertices were split wherever their faces have different normals"
