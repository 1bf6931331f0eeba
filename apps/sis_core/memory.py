"""Control of the garbage collector. It needs no Django, so the standalone commands use it too."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Pauses the garbage collector, for work that makes millions of objects and no cycles.

    Scanning them again and again can double its time.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
