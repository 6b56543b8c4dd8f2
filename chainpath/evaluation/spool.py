"""Requests that are read once and used many times, without all being in memory."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from itertools import islice
from operator import attrgetter
from typing import IO

from chainpath.model.request import Request

_CHUNK = 4096
_IN_MEMORY_BYTES = 8 << 20
_row = attrgetter(*(field.name for field in fields(Request)))


@contextmanager
def spooled(requests: Iterable[Request]) -> Iterator[Iterable[Request]]:
    """`requests`, read to their end. If they are not in order of arrival they come as a list, which can be sorted."""
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
        stream, now_s, ordered, chunks = iter(requests), 0.0, True, 0
        while chunk := list(islice(stream, _CHUNK)):
            pickle.dump(list(map(_row, chunk)), file)
            times_s = [now_s, *(request.arrival_s for request in chunk if request.arrival_s is not None)]
            now_s, ordered, chunks = times_s[-1], ordered and times_s == sorted(times_s), chunks + 1
        spool = _Spool(file, chunks)
        yield spool if ordered else list(spool)


class _Spool:
    def __init__(self, file: IO[bytes], chunks: int) -> None:
        self._file, self._chunks = file, chunks

    def __iter__(self) -> Iterator[Request]:
        self._file.seek(0)
        for _ in range(self._chunks):
            for row in pickle.load(self._file):
                yield Request(*row)
