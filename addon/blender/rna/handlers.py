"""Defines handlers, and the table that finds the handler for a type.

The codec can store any struct by walking its RNA properties. A handler adds what RNA does not say: how to
create the struct, which properties to skip, and what to set first or last.
"""

from collections.abc import Mapping, Set
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import bpy

from ...scene.aspects import Aspect
from ...scene.losses import Losses, LossKind
from ...scene.records import Record
from ..temporary import Scratch
from .values import CACHE_SIZE, Struct, class_of

if TYPE_CHECKING:
    from .reader import RecordReader
    from .writer import RecordWriter

StructT = TypeVar("StructT", bound=Struct)
IdT = TypeVar("IdT", bound=bpy.types.ID)


def names(text: str) -> frozenset[str]:
    """Returns the property names in a string that separates them with spaces."""
    return frozenset(text.split())


class Handler(Generic[StructT]):
    """Says how to store the structs of one RNA type, and of its subtypes that have no handler."""

    rna_type: ClassVar[str] = ""
    # The codec ignores these. Other code stores them, Blender derives them, or they are an editor's state.
    skipped: ClassVar[Set[str]] = frozenset()
    skipped_prefixes: ClassVar[tuple[str, ...]] = ("bl_", "open_", "active_")
    has_custom_properties: ClassVar[bool] = False
    # No file may set what an add-on has registered, except in a type that has this, such as one of Cycles.
    belongs_to_add_on: ClassVar[bool] = False
    # This warning names whatever cannot be stored.
    warning: ClassVar[LossKind] = Aspect.OTHER_SETTINGS

    # If this is set, the record has only the settings that differ from a new struct's. That suits types of
    # which a scene has thousands.
    stores_changes_only: ClassVar[bool] = False
    # These are never stored. With `stores_changes_only`, a warning names those that were changed.
    warn_only: ClassVar[Set[str]] = frozenset()
    # If this is given, all other properties are `warn_only`.
    stored_only: ClassVar[Set[str] | None] = None
    # These values count as unchanged. RNA declares another default than Blender really uses for them.
    true_defaults: ClassVar[Mapping[str, Any]] = {}

    # These are stored in the record's `source` if the source is kept, even if they are listed above.
    source_members: ClassVar[Set[str]] = frozenset()

    def variant(self, struct: StructT) -> str:
        """Tells apart the structs of one RNA type that have other properties or defaults."""
        return ""

    def warning_for(self, keeps_source: bool) -> LossKind:
        return self.warning

    def skipped_in(self, struct: StructT) -> Set[str]:
        return self.skipped

    def new_sample(self, struct: StructT, scratch: Scratch) -> StructT | None:
        """Returns a new struct like this one, to read defaults from. With None, RNA's defaults are used."""
        return None

    def read(self, struct: StructT, record: Record, reader: "RecordReader") -> None:
        """Fills the record from the struct."""
        reader.read_properties(struct, record)

    def write(self, struct: StructT, record: Record, writer: "RecordWriter") -> None:
        """Fills the struct from the record."""
        writer.write_properties(struct, record)

    def read_source(self, struct: StructT, source: Record, reader: "RecordReader") -> None:
        """Fills the source of a record. This runs only for a handler that has `source_members`."""
        reader.read_source_properties(struct, source)

    def write_source(self, struct: StructT, source: Record, writer: "RecordWriter") -> None:
        """Restores the source, after `write`."""
        writer.write_source_properties(struct, source)

    def create_in(self, owner: Struct) -> StructT | None:
        """Creates such a struct inside an owner that lacks it, as `animation_data_create` does."""
        return None

    def can_list(self, struct: StructT) -> bool:
        """Tells whether a stored list may have this item. If not, a warning gives the item's name."""
        return True

    def resize(self, items: Any, records: list[Record]) -> list[Record] | None:
        """Adds or removes items until a list of these structs has one for each record.

        If some records may get no item, this returns those that have one.
        """
        if not (hasattr(items, "clear") and hasattr(items, "new")):
            return None
        # Lists that can be cleared hold the sockets of a zone, the choices of a menu, and the like.
        items.clear()
        parameters = items.bl_rna.functions["new"].parameters
        for index in range(len(records)):
            arguments = {"socket_type": "FLOAT", "name": f".{index}"}
            items.new(**{key: value for key, value in arguments.items() if key in parameters})
        return None


class DatablockHandler(Handler[IdT]):
    """Handles a type of datablock. Records can link only to the datablocks that have such a handler."""

    skipped: ClassVar[Set[str]] = names(
        "name original library library_weak_reference override_library preview tag use_fake_user "
        "use_extra_user is_runtime_data animation_data asset_data"
    )
    source_members: ClassVar[Set[str]] = names("animation_data asset_data use_fake_user")
    has_custom_properties = True
    # This is set for meshes, materials and the like, which formats hold in their own way.
    is_held_by_formats: ClassVar[bool] = False
    # A format must keep this aspect to store such a datablock.
    aspect: ClassVar[Aspect] = Aspect.SETTINGS

    def aspect_of(self, block: IdT) -> Aspect:
        return self.aspect

    def can_store(self, block: IdT) -> bool:
        return True

    def read_source(self, struct: IdT, source: Record, reader: "RecordReader") -> None:
        """A linked asset returns as local data, which is not an asset of the artist's own."""
        super().read_source(struct, source, reader)
        if struct.library:
            source.structs.pop("asset_data", None)

    def write_source(self, struct: IdT, source: Record, writer: "RecordWriter") -> None:
        """The source replaces any animation that an importer has made. A scene's is the user's own."""
        if "animation_data" in source.structs or not isinstance(struct, bpy.types.Scene):
            struct.animation_data_clear()
        super().write_source(struct, source, writer)

    def read_contents(self, block: IdT, record: Record, reader: "RecordReader") -> None:
        """Adds what `create` needs beyond the settings. This runs only if something links to the block."""

    def create(self, record: Record, losses: Losses) -> IdT | None:
        """Adds a datablock to `bpy.data`. It gets its settings and links later, from `write`.

        Returns None, or raises FormatError or MeshError, if the record is of no use.
        """
        return None

    def find_equal(self, block: IdT, record: Record, imported: Set[bpy.types.ID]) -> IdT | None:
        """Returns a datablock of the user's own that can take the place of a restored one."""
        return None


_DEFAULT_HANDLER: Handler[Any] = Handler()
_handlers: dict[str, Handler[Any]] = {}
_HandlerClass = TypeVar("_HandlerClass", bound=type[Handler[Any]])


def register(handler_class: _HandlerClass) -> _HandlerClass:
    """Adds a handler to the table. Use it as a class decorator."""
    _handlers[handler_class.rna_type] = handler_class()
    _handler_of_class.cache_clear()
    return handler_class


def unregister(handler_class: type[Handler[Any]]) -> None:
    del _handlers[handler_class.rna_type]
    _handler_of_class.cache_clear()


def registered_types() -> list[str]:
    return list(_handlers)


def handler_of(struct: Any) -> Handler[Any]:
    """Returns the handler for a struct."""
    return _handler_of_class(class_of(struct))


@lru_cache(CACHE_SIZE)
def _handler_of_class(struct_class: Any) -> Handler[Any]:
    return handler_of_type(struct_class.bl_rna)


def handler_of_type(rna: bpy.types.Struct) -> Handler[Any]:
    """Returns the handler of an RNA type, or else that of its nearest base type."""
    base: bpy.types.Struct | None = rna
    while base is not None and base.identifier not in _handlers:
        base = base.base
    return _DEFAULT_HANDLER if base is None else _handlers[base.identifier]


def datablock_handler(block: bpy.types.ID) -> DatablockHandler[Any] | None:
    """Returns the handler that can store a datablock, if there is one."""
    handler = handler_of(block)
    if isinstance(handler, DatablockHandler) and not block.is_missing and handler.can_store(block):
        return handler
    return None


def handler_for_kind(kind: str) -> DatablockHandler[Any] | None:
    """Returns the handler for an entry of a file's datablock table, if this version has one."""
    handler = _handlers.get(kind)
    return handler if isinstance(handler, DatablockHandler) else None
