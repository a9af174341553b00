"""The seeded inputs that the records from f6bac6e on have too. They never change."""

import numpy as np

from tests.released.parts._inputs import cohort, imputed


def wider_cohort():
    """The cohort, with columns for other scales, shapes and kinds of mediator, and for the checks to find."""
    data, rng = cohort(), np.random.default_rng(21)
    x, m1, m2, m3, y = (data[name] for name in ("x", "m1", "m2", "m3", "y"))
    n = len(x)
    amounts = np.exp([m1, m2, m3])
    return data | _rounded(
        {
            "censor": 2 * (1 - data["died"]),
            "took": 1 * (m1 > 0.4),
            "kept": 1 * (m2 > 0),
            "level": np.exp(m1),
            "load": np.exp(1.5 * m2),
            "cost": np.exp(y),
            "fraction": 1 / (1 + np.exp(-m1)),
            "score": 1 / (1 + np.exp(-y)),
            **dict(zip(("s1", "s2", "s3"), amounts / amounts.sum(axis=0), strict=True)),
            "rare": 1 * (np.arange(n) % 10 == 0),
            "coded": np.where(np.arange(n) % 60 == 7, -999, m1),
            "spread": m1 * np.where(np.arange(n) % 10 == 0, 4, 1),
            "twin": m1 + 0.3 * rng.normal(size=n),
            "crossed": y + 1.5 * x * m1,
            "region": data["site"] // 8,
        }
    )


def wider_imputed():
    return {name: np.tile(column, 4) for name, column in wider_cohort().items()} | imputed(4)


def batches(n=150, count=240):
    """Subjects, and mediators that share two hidden factors. Three mediate, and the next echoes the first."""
    rng = np.random.default_rng(22)
    x, (age, noise) = np.arange(n) % 2, rng.normal(size=(2, n))
    hidden = rng.normal(size=(n, 2)) + np.outer(x, [0.8, 0])
    own = rng.normal(size=(n, count))
    own[:, :3] += 1.5 * x[:, None]
    own[:, 3] = own[:, 0] + 0.6 * own[:, 3]
    y = 0.8 * own[:, :3].sum(axis=1) + hidden[:, 0] + 0.3 * age + 0.7 * noise
    shared = hidden[:, :1] * rng.normal(0, 0.9, count) + hidden[:, 1:] * rng.normal(0, 0.5, count)
    subjects = {"id": np.arange(1, n + 1), "x": x, "age": age, "y": y, "ill": 1 * (y > np.median(y))}
    names = [f"cg{number}" for number in range(count)]
    return (
        _rounded(subjects),
        _rounded(dict(zip(names, (own + shared).T, strict=True))),
        _rounded(dict(zip(names, own.T, strict=True))),
    )


def summaries():
    """Two tables of estimates by variant, in other orders, with some alleles swapped in the second."""
    rng = np.random.default_rng(23)
    variants, swapped = np.array([f"rs{number}" for number in range(8)]), np.arange(8) % 3 == 1
    a, b = rng.normal([[0.3], [0.2]], 0.15, size=(2, 8))
    first = {"snp": variants, "ea": np.full(8, "A"), "oa": np.full(8, "G"), "a": a, "se_a": np.full(8, 0.1)}
    second = {"snp": variants, "ea": np.where(swapped, "G", "A"), "oa": np.where(swapped, "A", "G")}
    second |= {name: np.exp(b + shift) for name, shift in (("odds", 0), ("low", -0.15), ("high", 0.15))}
    return _rounded(first), _rounded({name: column[:0:-1] for name, column in second.items()})


def _rounded(columns):
    return {name: c.round(6) if c.dtype.kind == "f" else c for name, c in columns.items()}
