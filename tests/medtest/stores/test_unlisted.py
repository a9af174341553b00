"""A version that the root does not list is noticed by whatever looks after the store."""

import shutil

import pytest

import lookup
from medtest import stores
from tests.lookup.store.servers import serving
from tests.lookup.store.support import FIRST, LATER, contents, files, ids, write
from tests.medtest.screens.support import warns
from tests.medtest.stores.test_relist_and_verify import roll_back


@pytest.mark.parametrize("hidden", ["v2", "v3"])
def test_a_destination_that_hides_a_version_is_not_up_to_date(store, tmp_path, hidden):
    write(tmp_path / "first", FIRST)
    roll_back(store)
    (store / "v2").rename(store / hidden)
    before = files(store)
    with pytest.raises(lookup.StoreError, match=f"holds {hidden}.*relist"):
        stores.publish(tmp_path / "first", store)
    assert files(store) == before


@pytest.mark.parametrize("call", [lookup.verify, stores.verify, stores.history])
def test_looking_at_a_store_warns_of_it(store, call, recwarn):
    call(store=store)
    assert not recwarn
    roll_back(store)
    with warns("unlisted-version", "v2.*medtest store relist"):
        call(store=store)


def test_publishing_from_such_a_store_warns_of_it(store, tmp_path):
    roll_back(store)
    with warns("unlisted-version", "v2"):
        assert stores.publish(store, tmp_path / "copy").added == (1,)


def test_a_reader_who_asks_for_it_learns_where_it_went(store):
    roll_back(store)
    with pytest.raises(ValueError, match=r"version 1.*v2.*medtest store relist"):
        lookup.load(store=store, version=2)


def test_a_server_that_forbids_absent_files_hides_nothing(store, recwarn):
    with serving(store.parent) as server:
        server.trouble = lambda request: 403 if "/v3/" in request.path else None
        assert lookup.verify(store=f"http://{server.host}/tables").version == 2
    assert not [each for each in recwarn if each.category is UserWarning]


def test_a_whole_catalog_of_another_history_is_not_listed(store, tmp_path):
    for specs in (LATER, FIRST, FIRST + LATER[:1]):
        write(tmp_path / "other", specs)
    shutil.copytree(tmp_path / "other" / "v3", store / "v3")
    with pytest.raises(lookup.StoreError, match=r"publish COPY.*remove v3"):
        stores.relist(store)
    assert contents(store) == ids(FIRST + LATER)
