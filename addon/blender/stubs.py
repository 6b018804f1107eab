"""Names for the Blender types that cannot be imported at run time, or that the stubs get wrong."""

from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import bpy
    from bpy.stub_internal.rna_enums import OperatorReturnItems

# What an operator's `execute`, `invoke` and `modal` return, such as {"FINISHED"}.
OperatorResult: TypeAlias = "set[OperatorReturnItems]"
# What `BoolProperty` and the other functions of `bpy.props` return. The stubs say None.
PropertyDefinition: TypeAlias = Any
# A collection whose items are reached by the name of a property, so that their type does not matter.
RnaCollection: TypeAlias = "bpy.types.bpy_prop_collection[Any]"
