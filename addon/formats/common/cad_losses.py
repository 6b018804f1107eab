"""Warnings about importing CAD parts."""

from ...scene.losses import LossKind, Note


class CadLoss(LossKind):
    """A kind of loss that reading CAD parts from glTF, STEP or IGES can cause."""

    CAD_OPEN_PARTS = "Some parts are not closed, because they are sheets or have missing faces"
    CAD_MISSING_FACES = "Some CAD faces are missing, because they could not be converted to a mesh"
    CAD_CURVES = "Curves and points in CAD parts were not imported"
    CAD_ANNOTATIONS = Note("Dimensions, tolerances and notes were not imported")
    CAD_LAYERS = Note("CAD layers and physical material properties were not imported")
    CAD_LINKED_FILES = "The assembly links to other files, which were not imported"
    CAD_IGES_COLORS = "Colors are not imported from IGES files"
