"""The files of a new version. Tables of one kind and size share arrays, which keeps the files few."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import zarr
from zarr.abc.buffer import Buffer
from zarr.codecs import Crc32cCodec, ZstdCodec
from zarr.storage import MemoryStore

from lookup.regions import AnyTable, Spec, table_type
from lookup.store import METADATA, Catalog, Entry, encode_group, folder_of

CELLS_IN_A_CHUNK = 2**21
"""32 tables at K = 256: a chunk is decoded in a few milliseconds, and thousands of tables take 100 files."""
SMALL_CATALOG = 16_000
"""Bytes that a catalog may spend on repeating earlier ones, which spares readers from fetching those."""


def pack_version(
    last: Catalog | None, kept: Iterable[Entry], new: Iterable[Spec], load: Callable[[Spec], AnyTable]
) -> dict[str, bytes]:
    """The content of each file in the folder of the version after `last`. `kept` tables stay where they are.

    Tables are loaded a chunk at a time, so only their compressed form is ever held all together.
    """
    folder = folder_of(last.version + 1 if last else 1)
    groups: dict[str, list[Spec]] = {}
    for spec in sorted(new, key=lambda spec: spec.order):
        groups.setdefault(_group_name(spec), []).append(spec)
    files: dict[str, bytes] = {}
    entries = list(kept)
    for name, specs in groups.items():
        packed, added = pack_group(f"{folder}/{name}", specs, load)
        files |= {f"{name}/{path}": content for path, content in packed.items()}
        entries += added
    entries.sort(key=lambda entry: entry.spec.order)
    return files | {METADATA: _catalog(entries, last)}


def _catalog(entries: Sequence[Entry], last: Catalog | None) -> bytes:
    """The form that takes the fewest fetches and is small, or else the smallest."""
    forms = [_whole(entries), *(_changes(entries, base) for base in _chain(last))]
    return min(forms, key=lambda form: max(len(form), SMALL_CATALOG))


def _chain(catalog: Catalog | None) -> Iterator[Catalog]:
    """A catalog and its bases, oldest first."""
    if catalog:
        yield from _chain(catalog.base)
        yield catalog


def _whole(entries: Sequence[Entry]) -> bytes:
    """In the oldest format that holds these tables, so that as many releases as possible read it."""
    needed = max((entry.spec.format_version for entry in entries), default=1)
    head = {"format_version": needed} if needed > 1 else {}
    return encode_group({**head, "tables": list(map(_item, entries))})


def _changes(entries: Sequence[Entry], base: Catalog) -> bytes:
    """A table that moved, as when it was mended, is dropped and added again."""
    places = {(entry.id, entry.group, entry.index) for entry in entries}
    same = {entry.id for entry in base.entries if (entry.id, entry.group, entry.index) in places}
    return encode_group(
        {
            "format_version": max([2, *(entry.spec.format_version for entry in entries)]),
            "base": {"version": base.version, "sha256": base.digest},
            "dropped": [entry.id for entry in base.entries if entry.id not in same],
            "added": [_item(e) | {"position": at} for at, e in enumerate(entries) if e.id not in same],
        }
    )


def _item(e: Entry) -> dict[str, object]:
    return {"id": e.id, "spec": e.spec.as_dict(), "record": e.record, "group": e.group, "index": e.index}


def _group_name(spec: Spec) -> str:
    """The same for tables whose cells can share arrays."""
    size = f"K{spec.K}" if spec.shape == (spec.K, spec.K) else "x".join(map(str, spec.shape))
    return f"{table_type(spec).method}-{size}"


def group_metadata(specs: Sequence[Spec]) -> dict[str, bytes]:
    """The files that describe the arrays of a group of tables, which do not depend on its cells."""
    buffers: dict[str, Buffer] = {}
    _arrays(specs, buffers)
    return {path: buffer.to_bytes() for path, buffer in buffers.items()}


def _arrays(specs: Sequence[Spec], buffers: dict[str, Buffer]) -> dict[str, "zarr.Array[Any]"]:
    shape = specs[0].shape
    depth = min(len(specs), max(1, CELLS_IN_A_CHUNK // math.prod(shape)))
    axes = ("zx", "zy") if len(shape) == 2 else tuple(f"z{axis + 1}" for axis in range(len(shape)))
    return {
        name: zarr.create_array(
            MemoryStore(buffers),
            name=name,
            shape=(len(specs), *shape),
            chunks=(depth, *shape),
            dtype=dtype,
            fill_value=np.dtype(dtype).type(0),
            dimension_names=("table", *axes),
            compressors=(ZstdCodec(level=3), Crc32cCodec()),
            chunk_key_encoding={"name": "default", "separator": "."},
            zarr_format=3,
            config={"write_empty_chunks": True},
        )
        for name, dtype in table_type(specs[0]).ARRAYS.items()
    }


def pack_group(
    group: str, specs: Sequence[Spec], load: Callable[[Spec], AnyTable]
) -> tuple[dict[str, bytes], list[Entry]]:
    """The content of each file of a group of tables, by its path in the group, and the tables' entries."""
    buffers: dict[str, Buffer] = {}
    arrays, entries = _arrays(specs, buffers), []
    depth = next(iter(arrays.values())).chunks[0]
    for first in range(0, len(specs), depth):
        tables = [load(spec) for spec in specs[first : first + depth]]
        for name, array in arrays.items():
            array[first : first + len(tables)] = np.stack([getattr(table, name) for table in tables])
        entries += [
            Entry(table.spec, table.id, table.record, group, index)
            for index, table in enumerate(tables, first)
        ]
    files = {path: buffer.to_bytes() for path, buffer in buffers.items()}
    return files | {METADATA: encode_group({})}, entries
