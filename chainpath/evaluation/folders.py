"""The folder that an experiment writes to."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from chainpath.model.errors import InputError


def make_folder(folder: Path) -> None:
    """Make `folder` if it is missing, and say now, not after the work, if it cannot be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise InputError(f"{folder}: is not a folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"{folder}: cannot be written")


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A place whose files move into `folder` only if the block ends well, so that old and new are never mixed."""
    make_folder(folder)
    with TemporaryDirectory(prefix=".chainpath-", dir=folder) as temporary:
        yield Path(temporary)
        for path in list(Path(temporary).iterdir()):
            path.replace(folder / path.name)
