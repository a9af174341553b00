"""The shipped library, and the functions of `medtest.stores` on the store of format 2."""

import hashlib
from pathlib import Path

import numpy as np

import medtest
from tests.released.parts._inputs import ROOT
from tests.released.parts._plain import plain
from tests.released.parts._running import workspace


def library():
    """The released versions of the shipped library and the released stores: every byte of their files."""
    fixtures = {name: _digest(ROOT / "tests" / "fixtures" / name) for name in ("format-1", "format-2")}
    return _version(1) | {"version 2": _version(2), **fixtures}


def _version(number):
    ids = sorted(table.id for table in medtest.tables(version=number))
    return {
        "tables": len(ids),
        "ids": hashlib.sha256(" ".join(ids).encode()).hexdigest(),
        "files": _digest(ROOT / "artifacts" / f"v{number}"),
    }


def _digest(folder):
    files = hashlib.sha256()
    for name in sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()):
        files.update(name.encode() + (folder / name).read_bytes())
    return files.hexdigest()


def stores():
    """Every table of the store of format 2 as it is read, and what is done with such a store."""
    store, found = "format-2", {}
    with workspace():
        for version in (1, 2, 3):
            for listed in medtest.tables(store=store, version=version):
                found[f"version {version}, {listed.id[:16]}"] = _table(_load(listed, store, version))
        difference = medtest.stores.diff(1, 2, store=store)
        found["diff"] = {
            name: getattr(difference, name) for name in ("old", "new", "tables", "counts", "summary")
        }
        found["changes"] = [[c.kind, c.alpha, c.power_after, c.power_joint] for c in difference.changes]
        found["history"] = [[step.old, step.new] for step in medtest.stores.history(store=store)]
        published = medtest.stores.publish(store, "copy")
        found["published"] = [published.version, published.added, published.files, published.bytes]
        found["caught up"] = medtest.stores.catch_up("copy", "second copy").added
        found["relisted"] = medtest.stores.relist("copy")
        found["verified"] = [check.tables for check in medtest.stores.verify(store="copy")]
        for region in (False, True):
            medtest.stores.export(medtest.load(0.05, store=store, version=1), "grid.csv", region=region)
            found[f"export, region {region}"] = hashlib.sha256(Path("grid.csv").read_bytes()).hexdigest()
        return plain(found)


def _table(table):
    found = {
        name: getattr(table, name) for name in ("id", "method", "K", "paths", "islands", "loss", "d", "df")
    }
    for name in ("edges", "probabilities", "region", "levels", "pvalues"):
        if hasattr(table, name):
            values = np.asarray(getattr(table, name), dtype=float)
            values = np.nan_to_num(values, posinf=99, neginf=-99)
            found[name] = {
                "shape": values.shape,
                "checksum": values.ravel() @ np.sqrt(np.arange(values.size)),
            }
    return found


def _load(listed, store, version):
    chosen = {name: getattr(listed, name) for name in ("method", "loss", "d", "df", "paths", "islands")}
    alpha = listed.levels[0] if listed.method == "bayes" else None
    table = medtest.load(alpha, store=store, version=version, **chosen)
    assert table.id == listed.id
    return table
