"""From published summary statistics to the statistics that the tests take."""

from medtest.io.summaries._given_p import statistics_from_p

__all__ = ["statistics_from_p"]
