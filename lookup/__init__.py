"""Optimal tests of the mediation null hypothesis δx·δy = 0."""

from lookup._mediation import mediation_test as mediation_test
from lookup._multiple import multiple_test as multiple_test
from lookup._null_law import z_from_p as z_from_p
from lookup._power import power as power
from lookup._power import sample_size as sample_size
from lookup._product import product_test as product_test
from lookup._results import MediationResult as MediationResult
from lookup._results import MultipleResult as MultipleResult
from lookup._store import StoreError as StoreError
from lookup._verify import tables as tables
from lookup._verify import verify as verify
