"""numpy's `.npy`, which is read in place. A map of it would count as the process's memory."""

from functools import partial
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from lookup.inputs import Numbers
from medtest.io._errors import FileError
from medtest.io.files._file import File
from medtest.io.files._source import Declared, Source
from medtest.io.files.formats._tables import from_bare_matrix
from medtest.study import PIECE_CELLS, LazyMatrix, Spool

HAS_SHEETS = False


def recognises(start: bytes) -> bool:
    return start.startswith(npy.MAGIC_PREFIX)


def read(file: File) -> Source:
    stream = file.from_the_top()
    try:
        first = npy.read_magic(stream) == (1, 0)
        shape, by_columns, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    except ValueError as error:
        raise FileError(f"{file.name} cannot be read as .npy ({error}): copy or save it again") from None
    if len(shape) != 2 or dtype.kind not in "biuf" or 0 in shape:
        raise FileError(f"{file.name} holds {dtype} of the shape {shape}, and no matrix of numbers")
    height, width = shape[::-1] if by_columns else shape
    cut_short = FileError(f"{file.name} is cut short: copy or save it again")
    if file.plain is not None and file.path.is_file():
        if file.path.stat().st_size < stream.tell() + height * width * dtype.itemsize:
            raise cut_short
        read = partial(_read, file.path.absolute(), stream.tell(), width, dtype)
        grid = LazyMatrix(
            (height, width), read, (1, min(width, max(1, PIECE_CELLS // 2 // height))), shared=True
        )
    else:
        spool, step = file.cleanup.enter_context(Spool(file.name)), max(1, PIECE_CELLS // width)
        for start in range(0, height, step):
            size = min(step, height - start) * width * dtype.itemsize
            if len(content := stream.read(size)) < size:
                raise cut_short
            spool.add_mediators(np.frombuffer(content, dtype).reshape(-1, width))
        grid = spool.grid()
    return from_bare_matrix(file, grid.T if by_columns else grid, Declared())


def _read(
    path: Path, offset: int, width: int, dtype: np.dtype[np.generic], rows: slice, columns: slice
) -> Numbers:
    values = np.empty((rows.stop - rows.start, columns.stop - columns.start), dtype)
    with path.open("rb") as stream:
        for row, run in enumerate([values.ravel()] if values.shape[1] == width else values, rows.start):
            stream.seek(offset + (row * width + columns.start) * dtype.itemsize)
            if stream.readinto(run.view(np.uint8).data) < run.nbytes:
                raise EOFError("it is cut short")
    return values
