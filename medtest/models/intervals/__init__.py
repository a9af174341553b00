"""Confidence intervals for effects, from estimates and their standard errors."""

from medtest.models.intervals._products import check_confidence, linear_interval, product_interval
from medtest.models.intervals._sums import (
    Combined,
    PathEstimates,
    combine,
    correlated_pair,
    correlated_triple,
)

__all__ = [
    "Combined",
    "PathEstimates",
    "check_confidence",
    "combine",
    "correlated_pair",
    "correlated_triple",
    "linear_interval",
    "product_interval",
]
