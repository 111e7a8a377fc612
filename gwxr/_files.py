"""Files that appear whole or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gwxr.errors import ModelError

UNFINISHED = ".unfinished"


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Return the absolute path of a file to write, once it is known that it can be written."""
    path = Path(path).expanduser().resolve()
    if path.is_dir():
        raise ModelError(f"{path} is a folder. Give the name of a file.")
    if not path.parent.is_dir():
        raise ModelError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if not os.access(path.parent, os.W_OK):
        raise ModelError(f"The folder {path.parent} is read-only. Choose another.")
    return path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a name to write to, which takes the place of `path` if all goes well."""
    path = check_destination(path)
    unfinished = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}{UNFINISHED}")
    try:
        yield unfinished
        with unfinished.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, unfinished)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
