"""Stores of tables: Zarr v3 groups whose published versions never change."""

from lookup._store.format import Entry as Entry
from lookup._store.format import StoreError as StoreError
from lookup._store.library import Library as Library
from lookup._store.library import open_library as open_library
