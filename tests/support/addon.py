"""Reaches the installed copy of the add-on."""

from contextlib import contextmanager
from importlib import import_module

import addon_utils
import harness


@contextmanager
def addon_disabled(name=harness.ADDON):
    addon_utils.disable(name, default_set=True)
    try:
        yield
    finally:
        addon_utils.enable(name, default_set=True)


def installed(module):
    return import_module(f"{harness.ADDON}.{module}")
