"""What reading or writing HSF can lose, beyond the aspects that the format does not keep."""

from ...scene.losses import LossKind


class HsfLoss(LossKind):
    HSF_NAMES = "Names that HSF does not allow were changed"
    HSF_NORMALS = "Normals were worked out from the faces; their compression is not published"
    HSF_SMALL_FACES = "Faces with fewer than three corners were left out of"
    HSF_HOLES = "Holes that could not be cut from their faces were left out of"
    HSF_SKIPPED = "Left out were the file's"
    HSF_ANNOUNCED_SHELLS = "Shells that the file only announces were left out of"
    HSF_COARSE_LEVEL = "The file has only a coarse level of detail of"
    HSF_INCOMPLETE = "All that follows this fault is missing"
    HSF_FAULTY_SHELLS = "Faulty shells were left out"
    HSF_OUTSIDE_BOX = "Geometry lies outside the file's own bounding box, and may be wrong, in"
    HSF_PASSED_OVER = "Data of unknown length was passed over, and may have held more"
    HSF_EDGEBREAKER = "EdgeBreaker triangulates and reorders faces, in"
    HSF_SPLIT_BY_MATERIAL = "Each material became a shell of its own, in"
    HSF_SPLIT_BY_NORMAL = "Vertices were split where their normals differ, in"
