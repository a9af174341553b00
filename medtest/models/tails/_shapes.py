"""The shapes of two variables, and how far they move the tail of the statistic that relates them.

Student's law is exact if either variable is normal. Otherwise the standardized score has about the skewness
γ₃·γ₃′/√n and the excess kurtosis γ₄·γ₄′/n, where γ and γ′ are those of the two variables.
"""

from typing import NamedTuple, Self

import numpy as np

from lookup.inputs import Bools, Floats

_DEVIATE = 4.4  # where the tail is judged: p is about 1e-5, at which a screen decides
MATTERS = float(np.log(1.25))  # a tail that is out by less than this factor is left alone


class Shape(NamedTuple):
    """The skewness and kurtosis of some variables, with an entry for each."""

    skewness: Floats
    kurtosis: Floats
    """The kurtosis in excess of a normal sample's."""
    n: Floats
    """The number of independent values."""

    @classmethod
    def of(cls, residuals: Floats, n: Floats, absorbed: int = 0) -> Self:
        """The shape of each centred row, which is 0 for absent subjects.

        `absorbed` means have been taken out.
        """
        squares = np.square(residuals)
        variance = np.vecdot(residuals, residuals) / n
        skewness = np.vecdot(squares, residuals) / (n * variance**1.5)
        return cls(
            skewness, np.vecdot(squares, squares) / (n * variance**2) - 3 * (n - 1) / (n + 1), n - absorbed
        )

    def skewed(self, deviate: float) -> Bools:
        """Whether the skewness is beyond this many standard errors of a normal sample's."""
        n = self.n
        return np.asarray(self.skewness**2 > deviate**2 * 6 * (n - 2) / ((n + 1) * (n + 3)))

    def unusual(self, deviate: float) -> Bools:
        """Whether the skewness or the kurtosis is that far out. Light tails do no harm, and do not count."""
        n = np.maximum(self.n, 5)
        error = np.sqrt(24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5)))
        # The kurtosis of a normal sample is itself skewed. Its quantile is from Anscombe and Glynn (1983).
        skew = (
            6
            * (n**2 - 5 * n + 2)
            / ((n + 7) * (n + 9))
            * np.sqrt(6 * (n + 3) * (n + 5) / (n * (n - 2) * (n - 3)))
        )
        df = 6 + 8 / skew * (2 / skew + np.sqrt(1 + 4 / skew**2))
        root = 1 - 2 / (9 * df) - deviate * np.sqrt(2 / (9 * df))
        quantile = ((1 - 2 / df) / root**3 - 1) * np.sqrt((df - 4) / 2)
        return np.asarray(self.skewed(deviate) | (self.kurtosis > quantile * error))


def distortion(skewness: Floats, kurtosis: Floats | float) -> Floats:
    """About the logarithm of the factor by which a statistic's far tail exceeds the normal one."""
    lean = skewness * _DEVIATE**3 / 6
    return np.asarray(np.logaddexp(lean, -lean) - np.log(2) + kurtosis * _DEVIATE**4 / 24)
