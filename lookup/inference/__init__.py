"""The calls that users make: tests, corrections for multiplicity, power and sample size."""

from lookup.inference._decided import Decided, keeps_warnings
from lookup.inference._family import MultipleOptions, family_test
from lookup.inference._filtered import warn_if_filtered
from lookup.inference._mediation import mediation_test
from lookup.inference._multiple import multiple_test
from lookup.inference._parts import Override
from lookup.inference._power import power, sample_size
from lookup.inference._product import product_test
from lookup.inference._results import MediationResult, MultipleResult, describe_test
from lookup.methods import MediationOptions, MethodOptions

__all__ = [
    "Decided",
    "MediationOptions",
    "MediationResult",
    "MethodOptions",
    "MultipleOptions",
    "MultipleResult",
    "Override",
    "describe_test",
    "family_test",
    "keeps_warnings",
    "mediation_test",
    "multiple_test",
    "power",
    "product_test",
    "sample_size",
    "warn_if_filtered",
]
