"""Whatever happens to a file, a read gives `StoreError` or the right table."""

import dataclasses
import json
import random
import re
import shutil
from collections import Counter

import numpy as np
import pytest
import zarr

import lookup
from lookup.store import _library as library_module
from lookup.store import open_library
from tests.effort import slow
from tests.lookup.store.support import FIRST, LATER, files, is_same, solved, write
from tests.lookup.store.test_format_2 import STORE as FORMAT_2

NUMBER = re.compile(rb"(?<=[:\[, ])\d[\d.e-]*")


def delete(content, rng):
    return None


def truncate(content, rng):
    return content[: rng.randrange(len(content))]


def flip_a_bit(content, rng):
    damaged = bytearray(content)
    damaged[rng.randrange(len(content))] ^= 1 << rng.randrange(8)
    return bytes(damaged)


def edit_a_level(content, rng):
    return replace_one(re.compile(rb"0\.0[125](?!\d)"), content, rng.choice([b"0.04", b"0.001", b"0.1"]), rng)


def edit_a_number(content, rng):
    return replace_one(NUMBER, content, rng.choice([b"0", b"1", b"2", b"16", b"0.5"]), rng)


def replace_one(pattern, content, new, rng):
    match = rng.choice(list(pattern.finditer(content)))
    return content[: match.start()] + new + content[match.end() :]


def read_everything(store):
    """'right', 'refused', or a failed assertion."""
    library_module._open.cache_clear()
    outcome = "right"
    for version, specs in ((1, FIRST), (None, FIRST + LATER)):
        try:
            library = open_library(store, version)
        except lookup.StoreError:
            outcome = "refused"
            continue
        assert (library.version, {entry.spec for entry in library.entries}) == (version or 2, set(specs))
        reader = library_module.Reader(str(store))
        for entry in library.entries if version is None else library.entries[:1]:
            try:
                assert is_same(reader.read(entry), solved(entry.spec))
            except lookup.StoreError:
                outcome = "refused"
    return outcome


@pytest.mark.filterwarnings("ignore::zarr.errors.ZarrUserWarning")
@pytest.mark.parametrize(
    ("damage", "names", "trials"),
    [
        (delete, ".*", 24),
        (truncate, ".*", 24),
        (flip_a_bit, ".*", 48),
        (edit_a_level, r"v\d/zarr.json", 40),
        (edit_a_number, ".*json", 30),
        slow(truncate, ".*", 72),
        slow(flip_a_bit, ".*", 240),
        slow(edit_a_number, ".*json", 120),
    ],
)
def test_no_damage_gives_a_wrong_table(store, damage, names, trials):
    originals = [
        (store / name, content) for name, content in files(store).items() if re.fullmatch(names, name)
    ]
    assert trials >= len(originals)
    rng, outcomes = random.Random(damage.__name__), Counter()
    for trial in range(trials):
        path, content = originals[trial % len(originals)]
        damaged = damage(content, rng)
        path.unlink() if damaged is None else path.write_bytes(damaged)
        outcomes[read_everything(store)] += 1
        path.write_bytes(content)
    assert outcomes["refused"] > trials / 4  # the rest changed nothing that a table depends on
    assert read_everything(store) == "right"


def test_cells_rewritten_with_a_good_checksum_are_refused(store):
    array = zarr.open_array(store / "v1/bayes-K16/folded_region", mode="r+")
    array[0] = array[1]
    library = open_library(store)
    with pytest.raises(lookup.StoreError, match=r"alpha=0.01.*SHA-256 is \w{64}, but \w{64} was recorded"):
        library.read(next(entry for entry in library.entries if entry.spec == FIRST[1]))


def test_dropping_a_version_from_the_root_is_noticed(store):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"]["versions"].pop()
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(lookup.StoreError, match="SHA-256"):
        open_library(store)


def test_verifying_reads_afresh_and_names_each_damaged_table(store):
    library = open_library(store)
    for entry in library.entries:
        library.read(entry)
    assert lookup.verify(store=store).tables == 6
    (store / "v2/bayes-K8/folded_region/c.0.0.0").unlink()
    with pytest.raises(lookup.StoreError, match=r"(?s)1 of its 6 tables failed.*K=8, d=0, df 49"):
        lookup.verify(store=store)
    assert lookup.verify(store=store, version=1).tables == 4


def test_verifying_catches_an_intact_table_that_exceeds_its_level(tmp_path):
    def too_bold(spec):
        return dataclasses.replace(solved(spec), folded_region=np.ones((spec.K, spec.K), dtype=bool))

    write(tmp_path / "tables", FIRST[:1], solve=too_bold)
    with pytest.raises(lookup.StoreError, match="cannot be shown to keep its level"):
        lookup.verify(store=tmp_path / "tables")


@pytest.mark.parametrize("damage", [truncate, flip_a_bit, edit_a_number])
def test_a_damaged_base_is_refused_in_the_versions_that_rest_on_it(tmp_path, damage):
    store, rng = shutil.copytree(FORMAT_2, tmp_path / "tables"), random.Random(0)
    for path in store.glob("v*/zarr.json"):
        content = path.read_bytes()
        while (damaged := damage(content, rng)) == content:
            pass
        path.write_bytes(damaged)
        with pytest.raises(lookup.StoreError, match=f"cannot read {path.parent.name}/zarr.json"):
            open_library(store)
        path.write_bytes(content)
