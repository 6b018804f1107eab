"""What reading CAD parts can lose, from glTF, STEP or IGES."""

from ...scene.losses import LossKind


class CadLoss(LossKind):
    CAD_OPEN_PARTS = "Parts are not closed: they are sheets, or faces are missing"
    CAD_MISSING_FACES = "The converter gave no mesh for some CAD faces of"
    CAD_CURVES = "Curves and points were left out of"
    CAD_ANNOTATIONS = "Dimensions, tolerances and notes were left out of"
    CAD_LAYERS = "Layers and material properties were left out of"
    CAD_LINKED_FILES = "Other files that an assembly links to were not read, for"
    CAD_IGES_COLORS = "The colors of IGES files are not read"
