"""The format of a store, and the chain of hashes that runs through it.

    zarr.json                     the root: the format, and the SHA-256 of each version's catalog
    v1/zarr.json                  a catalog: each table's specification, record, id and place
    v1/bayes-K64/folded_region    the cells of the tables that this version added, one table after another

The root hashes itself and the catalogs, and a catalog holds the ids, which hash the cells. In format 2 a
catalog may give only its changes to an earlier one, which it names by its hash. A version is published by
replacing the root, so a folder that the root does not list is not part of the store.
"""

import dataclasses
import hashlib
import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lookup.regions import (
    HIGHEST_LEVEL,
    LOWEST_LEVEL,
    AnyTable,
    Spec,
    spec_from_dict,
    table_type,
)
from lookup.store._errors import StoreError, reading, shown

FORMAT, FORMAT_VERSION = "medtest-tables", 2
METADATA = "zarr.json"
MANIFEST, WORKSPACE = "manifest.toml", ".build"
DRAFT = f"{WORKSPACE}/next-root"
"""The root that a build is about to publish. While it is there, its new version was never visible."""
_HARMLESS = re.compile(
    rf"v[1-9]\d*|{MANIFEST}|{WORKSPACE}|{METADATA}.*\.part|\.git(attributes|ignore|keep)?|\.nojekyll|lost\+found"
    r"|\.snapshot|\.DS_Store|\.fseventsd|\.Trashes|Thumbs\.db|System Volume Information|\$RECYCLE\.BIN"
    r"|\._.+|\.Spotlight-V100|\.TemporaryItems|\.DocumentRevisions-V100|desktop\.ini"
)

Cells: TypeAlias = NDArray[np.generic]
Json: TypeAlias = Mapping[str, Any]
Fetch: TypeAlias = Callable[[str], bytes]
"""Gives the content of a file of one store, by its path from the root."""


@dataclasses.dataclass(eq=False, slots=True)
class Entry:
    """A table in a catalog. Its cells are at `index` in the arrays of `group`, a path from the root."""

    spec: Spec
    id: str
    record: Json
    group: str
    index: int


class Root(NamedTuple):
    """The hash of each version's catalog, oldest first, and the oldest format that holds them all."""

    hashes: tuple[str, ...] = ()
    format_version: int = 1

    def adding(self, catalog: bytes) -> "Root":
        needed = json.loads(catalog)["attributes"].get("format_version", 1)
        return Root((*self.hashes, sha256(catalog)), max(self.format_version, needed))

    def encode(self) -> bytes:
        versions = [
            {"version": version, "group": folder_of(version), "sha256": digest}
            for version, digest in enumerate(self.hashes, 1)
        ]
        head = {"format": FORMAT, "format_version": self.format_version}
        return encode_group(head | {"versions": versions, "sha256": _hash_versions(versions)})


class Catalog(NamedTuple):
    """The tables of a version, and the earlier catalog that it gives its changes to, if any."""

    version: int
    digest: str
    entries: tuple[Entry, ...]
    base: "Catalog | None"


def folder_of(version: int) -> str:
    """Name the folder of a version.

    Parameters
    ----------
    version
        Its number.

    Returns
    -------
    str
        As in "v2".
    """
    return f"v{version}"


def check_vacant(source: str, names: Iterable[str]) -> None:
    """Refuse to begin a store in a folder that has no root, and holds somebody else's files.

    Parameters
    ----------
    source
        The folder's address.
    names
        The names in it.
    """
    if others := sorted(name for name in names if not _HARMLESS.fullmatch(name)):
        raise StoreError(
            f"{shown(source)} is not a store (it has no {METADATA}) and is not empty (it holds {others[0]}): "
            "choose a new or empty folder"
        )


def assemble(spec: Spec, id: str, record: Json, cells: Mapping[str, Cells]) -> AnyTable:
    """Make a table from its stored parts, or raise `ValueError` if it does not have its hash.

    Parameters
    ----------
    spec, id, record
        As in its `Entry`.
    cells
        Its arrays, by name.

    Returns
    -------
    Table or PValueTable
        The table.
    """
    parts: Json = {"spec": spec, **record, **cells}
    table = table_type(spec)(**parts)
    _expect(id, table.id)
    return table


def encode_group(attributes: Json) -> bytes:
    """Write the metadata of a Zarr group, on one line so that no conversion of line ends changes its hash.

    Parameters
    ----------
    attributes
        The group's attributes.

    Returns
    -------
    bytes
        The content of its zarr.json.
    """
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    return json.dumps(group, separators=(",", ":"), allow_nan=False).encode()


def decode_root(content: bytes, source: str) -> Root:
    """Read and check the root of a store.

    Parameters
    ----------
    content
        The bytes of its zarr.json.
    source
        The store's address, from `locate`.

    Returns
    -------
    Root
        The hash of each version's catalog.
    """
    with reading(source, METADATA):
        attributes = json.loads(content).get("attributes", {})
        if attributes.get("format") != FORMAT:
            raise StoreError(
                f"{shown(source)} is not a store of medtest tables: its {METADATA} is something else"
            )
        found = _check_format(attributes, source)
        _expect(attributes["sha256"], _hash_versions(attributes["versions"]))
        return Root(tuple(version["sha256"] for version in attributes["versions"]), found)


def read_catalog(
    source: str, fetch: Fetch, version: int, digest: str, known: Catalog | None = None
) -> Catalog:
    """Read the catalog of a version, with those that it builds on, and check their hashes.

    Parameters
    ----------
    source
        The store's address, from `locate`.
    fetch
        Gives the store's files.
    version, digest
        The version, and the hash that the root lists for it.
    known
        A catalog that was read before. Neither it nor its bases are fetched again.

    Returns
    -------
    Catalog
        An entry for every table of the version.
    """
    while known and known.version > version:
        known = known.base
    if known and known.digest == digest:
        return known
    name = f"{folder_of(version)}/{METADATA}"
    with reading(source, name):
        _expect(digest, sha256(content := fetch(name)))
        attributes = json.loads(content)["attributes"]
        _check_format(attributes, source)
        designs: dict[object, Spec] = {}
        if "base" not in attributes:
            return Catalog(version, digest, tuple(_entry(t, designs) for t in attributes["tables"]), None)
        base = read_catalog(source, fetch, attributes["base"]["version"], attributes["base"]["sha256"], known)
        dropped = set(attributes["dropped"])
        entries = [entry for entry in base.entries if entry.id not in dropped]
        for item in attributes["added"]:
            entries.insert(item["position"], _entry(item, designs))
        return Catalog(version, digest, tuple(entries), base)


def sha256(content: bytes) -> str:
    """Hash some bytes.

    Parameters
    ----------
    content
        The bytes.

    Returns
    -------
    str
        Their SHA-256, in hexadecimal.
    """
    return hashlib.sha256(content).hexdigest()


def _check_format(attributes: Json, source: str) -> int:
    found: int = attributes.get("format_version", 1)
    if found > FORMAT_VERSION:
        raise StoreError(
            f"the store at {shown(source)} is in format {found}, and this release of medtest reads formats "
            f"up to {FORMAT_VERSION}: upgrade medtest"
        )
    return found


def _entry(item: Json, designs: dict[object, Spec]) -> Entry:
    return Entry(_read_spec(item["spec"], designs), item["id"], item["record"], item["group"], item["index"])


def _read_spec(values: Json, designs: dict[object, Spec]) -> Spec:
    """A design is checked once for all its levels, which halves the time to open a large store."""
    alpha = values.get("alpha")
    if type(alpha) is not float or not LOWEST_LEVEL <= alpha <= HIGHEST_LEVEL:
        return spec_from_dict(values)
    key = tuple({**values, "alpha": None}.items())
    if (design := designs.get(key)) is None:
        design = designs[key] = spec_from_dict(values)
    spec = object.__new__(type(design))
    vars(spec).update(vars(design), alpha=alpha)
    return spec


def _hash_versions(versions: object) -> str:
    return sha256(json.dumps(versions, sort_keys=True, separators=(",", ":")).encode())


def _expect(recorded: str, found: str) -> None:
    if found != recorded:
        raise ValueError(f"its SHA-256 is {found}, but {recorded} was recorded")
