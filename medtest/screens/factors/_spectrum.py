"""The principal components of standardized residuals: whether any is more than noise, and how many."""

from typing import NamedTuple

import numpy as np

from lookup.inputs import Floats

_EXACT_UP_TO = 1500  # the longest shorter side for which the whole eigenproblem is solved
_SPARE, _POWER_STEPS = 20, 3
_EDGE_MARGIN = 1.02


class Spectrum(NamedTuple):
    """Eigenvalues of the subjects' cross-product over the number of mediators, and their eigenvectors."""

    values: Floats
    vectors: Floats
    """Orthonormal rows, with a column a subject."""


def leading(matrix: Floats, count: int) -> Spectrum:
    """The largest components of a mediators × subjects matrix. A large one is first sketched at random."""
    reduced = matrix
    if min(matrix.shape) > max(_EXACT_UP_TO, 2 * count):
        sketch = np.random.default_rng(0).standard_normal((count + _SPARE, len(matrix)))
        for _ in range(_POWER_STEPS):
            sketch = np.linalg.qr(matrix @ (sketch @ matrix).T)[0].T
        reduced = sketch @ matrix
    by_subject = reduced.shape[1] <= len(reduced)
    values, vectors = np.linalg.eigh(reduced.T @ reduced if by_subject else reduced @ reduced.T)
    values, vectors = values[::-1][:count], vectors.T[::-1][:count]
    real = values > 1e-10 * values[0]
    values, vectors = values[real], vectors[real]
    if not by_subject:
        vectors = vectors @ reduced / np.sqrt(values)[:, None]
    signs = np.where(vectors @ matrix.sum(axis=0) < 0, -1.0, 1.0)  # so that the loadings sum to more than 0
    return Spectrum(values / len(matrix), vectors * signs[:, None])


def beyond_noise(matrix: Floats, largest: float, design: Floats, units: Floats | None) -> bool:
    """Whether the largest eigenvalue clearly exceeds that of the same cells with random signs.

    The signs break the correlation between mediators. They keep heavy tails, unequal variances and, since the
    subjects of one unit share a sign, the correlation within clusters.
    """
    codes = np.arange(matrix.shape[1]) if units is None else np.unique(units, return_inverse=True)[1]
    signs = np.random.default_rng(0).integers(0, 2, (len(matrix), codes.max() + 1), dtype=np.int8) * 2 - 1
    flipped = matrix * signs[:, codes]
    flipped -= flipped @ design.T @ design
    flipped *= np.sqrt(matrix.shape[1] / np.maximum(np.vecdot(flipped, flipped), 1e-300))[:, None]
    roots = np.sqrt(signs.shape)
    spread = 1.2 * (1 / roots).sum() ** (1 / 3) / roots.sum()  # Tracy and Widom's, relative to the mean
    return bool(largest > leading(flipped, 1).values[0] * (1.05 + 3.5 * spread))


def count_factors(values: Floats, total: float, df: int, mediators: int) -> int:
    """How many eigenvalues pass the Marchenko–Pastur edge, with the noise refitted to the rest.

    Where subjects outnumber mediators, a noisy mediator would pass by itself. So a factor must also have the
    variance of two.
    """
    left = df - np.arange(len(values))
    noise = (total - (np.cumsum(values) - values)) / left
    passed = values > _EDGE_MARGIN * noise * (1 + np.sqrt(left / mediators)) ** 2
    return int(np.cumprod(passed & (values > 2 * total / mediators)).sum())
