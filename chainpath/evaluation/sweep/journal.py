"""What a sweep has finished, a line of JSON for each cell, so that it can stop at any moment and resume."""

import fcntl
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from chainpath.evaluation.folders import make_folder
from chainpath.evaluation.sweep.grid import Cell, Measures, measures_in
from chainpath.evaluation.sweep.tables import discard_tables
from chainpath.model.errors import ChainpathError, InputError

FORMAT = 1
FILE = "sweep.jsonl"
_REMEDY = "choose another --out, or add --restart to discard it"


class Journal:
    """The first line says which grid this is. A line counts only once its line ending is written."""

    def __init__(self, file: BinaryIO, identity: dict[str, Any]) -> None:
        self._file = file
        self.done: dict[Cell, Measures] = {}
        file.seek(0)
        *lines, torn = file.read().split(b"\n")
        if lines:
            self._read(lines, identity)
        file.truncate(file.tell() - len(torn))
        if not lines:
            self._append({"format": FORMAT, "grid": identity})

    def add(self, cell: Cell, measures: Measures) -> None:
        self._append({"cell": cell, "measures": measures})
        self.done[cell] = measures

    def _append(self, entry: dict[str, Any]) -> None:
        self._file.write(json.dumps(entry).encode() + b"\n")
        self._file.flush()

    def _read(self, lines: list[bytes], identity: dict[str, Any]) -> None:
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line)
                if number == 1:
                    self._check(entry, identity)
                else:
                    self.done[Cell(*entry["cell"])] = measures_in(entry["measures"])
            except InputError:
                raise
            except (ValueError, LookupError, TypeError):
                raise InputError(f"{self._file.name}: line {number} is damaged; {_REMEDY}") from None

    def _check(self, header: dict[str, Any], identity: dict[str, Any]) -> None:
        if header["format"] != FORMAT:
            raise InputError(f"{self._file.name}: has format {header['format']!r}, not {FORMAT}; {_REMEDY}")
        for key, ours in identity.items():
            if (theirs := header["grid"][key]) != ours:
                difference = f"{key}: {theirs} there, {ours} here"
                raise InputError(f"{self._file.name}: holds a different sweep ({difference}); {_REMEDY}")


@contextmanager
def open_journal(folder: Path, identity: dict[str, Any], *, restart: bool = False) -> Iterator[Journal]:
    """The journal in `folder`, which only one sweep can hold at a time."""
    make_folder(folder)
    with (folder / FILE).open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ChainpathError(f"{folder}: another sweep is running in this folder") from None
        if restart:
            discard_tables(folder)
            file.truncate(0)
        yield Journal(file, identity)
