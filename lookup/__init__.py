"""Optimal tests of the mediation null hypothesis δx·δy = 0."""

from lookup._mediation import mediation_test as mediation_test
from lookup._null_law import z_from_p as z_from_p
from lookup._results import MediationResult as MediationResult
