"""Adaptive screens: finding the mediators among many pairs, with a guarantee on the errors."""

from medtest.options import Control
from medtest.screens._checks import near_ties
from medtest.screens._mixture import Shares
from medtest.screens._procedures import FEWEST_PAIRS
from medtest.screens._screen import ScreenOptions, ScreenResult, screen, screen_family

__all__ = [
    "FEWEST_PAIRS",
    "Control",
    "ScreenOptions",
    "ScreenResult",
    "Shares",
    "near_ties",
    "screen",
    "screen_family",
]
