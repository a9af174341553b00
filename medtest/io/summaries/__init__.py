"""From published summary statistics to the statistics that the tests take."""

from medtest.io.summaries._given_p import statistics_from_p
from medtest.io.summaries._read import read_summaries

__all__ = ["read_summaries", "statistics_from_p"]
