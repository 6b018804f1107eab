"""Turns the stock importer's exceptions into messages for the user."""

from collections.abc import Iterator
from contextlib import contextmanager

from ....storage.errors import UserError
from . import private


@contextmanager
def stock_faults() -> Iterator[None]:
    """Raises UserError if the stock importer fails inside the block.

    The importer trusts the file, above all its extensions, and its traceback would not help the user.
    A HookFailure passes through, because it is not an Exception.
    """
    try:
        yield
    except (MemoryError, RecursionError, private.StockChanged):
        raise
    except private.ImportFault as error:
        raise UserError(error.args[0]) from None
    except Exception as error:
        raise UserError(f"Blender's glTF add-on failed on it ({type(error).__name__}: {error})") from None
