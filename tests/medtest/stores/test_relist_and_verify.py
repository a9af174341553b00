import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lookup
from lookup.store import Root, read_root
from medtest import stores
from medtest.stores import _verify
from tests.lookup.store.support import FIRST, LATER, contents, files, ids, solved, write
from tests.solver.builds.test_soundness import too_bold


def roll_back(store):
    (store / "zarr.json").write_bytes(Root(read_root(str(store)).hashes[:1]).encode())


@pytest.mark.parametrize("root", ["older", "lost", "damaged"])
def test_lost_versions_are_listed_as_they_were_and_builds_go_on(medtest, store, monkeypatch, root):
    monkeypatch.setattr("solver.builds._packing.SMALL_CATALOG", 0)
    write(store, FIRST + LATER[:1])
    before = files(store)
    roll_back(store) if root == "older" else (store / "zarr.json").unlink()
    if root == "damaged":
        (store / "zarr.json").write_bytes(before["zarr.json"][:100])
    listed = "versions 2 and 3" if root == "older" else "versions 1 to 3"
    assert f"{listed} of {store}" in medtest(f"store relist {store}").out
    assert files(store) == before
    assert medtest(f"store relist {store} --json").json["listed"] == []
    assert write(store, LATER).version == 4
    assert contents(store, 2) == ids(FIRST + LATER)


@pytest.mark.parametrize(
    ("lost", "message"),
    [
        ("v2/bayes-K8/folded_region/c.0.0.0", "publish COPY.*remove v2"),
        ("v2/zarr.json", "v2/zarr.json.*publish COPY"),
    ],
)
def test_a_damaged_version_is_not_listed_until_a_copy_mends_it(store, tmp_path, lost, message):
    write(store, LATER)
    stores.publish(store, tmp_path / "copy")
    roll_back(store)
    (store / lost).unlink()
    with pytest.raises(lookup.StoreError, match=message):
        stores.relist(store)
    assert contents(store) == ids(FIRST)
    stores.publish(tmp_path / "copy", store)
    assert files(store) == files(tmp_path / "copy")


def test_the_remains_of_a_killed_build_are_kept_once_they_have_been_listed(tmp_path, monkeypatch):
    def replace(self, target, replace=Path.replace):
        if target == tmp_path / "zarr.json":
            raise KeyboardInterrupt
        return replace(self, target)

    write(tmp_path, FIRST[:1])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", replace)
        write(tmp_path, FIRST[:2])
    assert stores.relist(tmp_path) == (2,)
    roll_back(tmp_path)
    with pytest.raises(lookup.StoreError, match="holds v2"):
        write(tmp_path, LATER)


def test_changes_to_another_history_are_not_listed(store, tmp_path, monkeypatch):
    monkeypatch.setattr("solver.builds._packing.SMALL_CATALOG", 0)
    for specs in (FIRST[:1], FIRST, FIRST[1:]):
        write(tmp_path / "other", specs)
    shutil.copytree(tmp_path / "other" / "v3", store / "v3")
    with pytest.raises(lookup.StoreError, match="SHA-256"):
        stores.relist(store)


def test_a_mistyped_store_is_not_made(tmp_path):
    with pytest.raises(lookup.StoreError, match=r"no store.*typo"):
        stores.relist(tmp_path / "typo")
    assert not list(tmp_path.iterdir())


def test_every_version_is_verified_and_a_shared_table_once(medtest, store):
    seen = []
    found = stores.verify(store=store, progress=lambda *counts: seen.append(counts))
    assert [(each.version, each.tables) for each in found] == [(1, 4), (2, 6)]
    assert seen == [(done, 6) for done in range(1, 7)]
    facts = medtest(f"verify --store {store} --all-versions --json").json
    assert (facts["table_version"], facts["verified"], len(facts["versions"])) == (2, 6, 2)
    assert (
        "--all-versions or --table-version" in medtest("verify --all-versions --table-version 1", code=2).err
    )


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_fault_in_an_old_version_is_found(medtest, monkeypatch, tmp_path, jobs):
    monkeypatch.setattr(_verify, "_TABLES_PER_TASK", 2)
    write(tmp_path / "s", FIRST, solve=lambda spec: too_bold(spec) if spec == FIRST[2] else solved(spec))
    write(tmp_path / "s", FIRST + LATER)
    assert medtest("verify --store s --jobs 1 --json").json["table_version"] == 2
    lines = medtest(f"verify --store s --all-versions --jobs {jobs}", code=1).err.splitlines()
    lines = [line for line in lines if not line.startswith("Checked ")]  # progress, on a slow machine
    assert len(lines) == 2
    assert "version 1 of" in lines[0] and str(FIRST[2]) in lines[1]


def test_a_damaged_catalog_does_not_hide_the_faults_of_other_versions(store):
    (store / "v1/zarr.json").unlink()
    (store / "v2/bayes-K8/folded_region/c.0.0.0").unlink()
    with pytest.raises(lookup.StoreError, match=r"(?s)v1/zarr.json.*version 2 .* 1 of its 6"):
        stores.verify(store=store)


def test_folders_need_no_extra(store, tmp_path):
    program = """
import sys
sys.modules.update(dict.fromkeys(["solver", "polars", "tqdm", "filelock", "joblib", "matplotlib"]))
from medtest.cli import main
for line in ["store publish tables copy", "verify --store copy", "store export --store copy -o grid.csv"]:
    assert main(line.split()) == 0
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert (tmp_path / "grid.csv").exists()
