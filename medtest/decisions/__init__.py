"""Deciding on a family of mediators: by tests and a correction, or by an adaptive screen."""

from medtest.decisions._decisions import (
    ROW_NOTES,
    Decisions,
    WithDecisions,
    check_options,
    decide,
    provenance,
)
from medtest.decisions._valid_tests import TestedFit, decide_fit

__all__ = [
    "ROW_NOTES",
    "Decisions",
    "TestedFit",
    "WithDecisions",
    "check_options",
    "decide",
    "decide_fit",
    "provenance",
]
