"""The seeded inputs of every record. They never change."""

from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[3]


def pairs():
    rng = np.random.default_rng(2026)
    zx, zy = rng.normal(size=(2, 24)) + rng.choice([0, 2, -4.5], size=(2, 24))
    return np.append(zx, [0.7, 1.5, np.nan, np.inf, 0]), np.append(zy, [0.62, 1.5, 1, 3, 4])


def study():
    rng = np.random.default_rng(7)
    x, (age, noise, m, other) = np.arange(80) % 2, rng.normal(size=(4, 80))
    m += 0.9 * x
    y = 0.6 * m + 0.3 * age + noise
    other[[3, 11]] = np.nan
    arm = np.where(x, "drug", "control")
    return {
        "id": np.arange(101, 181),
        "arm": arm,
        "age": age,
        "m": m,
        "other": other,
        "y": y,
        "ill": 1 * (y > 0),
    }


def cohort(n=240):
    """Normal mediators, with a column for every outcome model and design."""
    rng = np.random.default_rng(11)
    x, site, group = np.arange(n) % 2, np.arange(n) // 6, np.arange(n) % 3
    age, dose, diet, noise, m1, m2, m3, holes = rng.normal(size=(8, n))
    m1 += 0.45 * x + 0.2 * age + 0.2 * dose + 0.15 * group + 0.3 * rng.normal(size=n)[site]
    m2 += 0.2 * x + 0.2 * m1
    holes[[3, 11, 50]] = np.nan
    signal = 0.25 * m1 + 0.15 * m2 + 0.2 * x + 0.1 * age
    latent, time = signal + rng.logistic(size=n), rng.exponential(np.exp(-signal))
    columns = {
        "id": np.arange(1001, 1001 + n),
        "x": x,
        "arm": np.array(["control", "low", "high"])[group],
        "sex": np.array(["f", "m"])[rng.integers(2, size=n)],
        "centre": rng.integers(1, 4, size=n),
        "site": site,
        "w": rng.uniform(1, 3, size=n),
        **{"age": age, "dose": dose, "diet": diet, "m1": m1, "m2": m2, "m3": m3, "holes": holes},
        "flat": np.ones(n),
        "y": signal + noise,
        "ill": 1 * (latent > 0.6),
        "count": rng.poisson(np.exp(1.5 + signal / 2)),
        "visits": rng.negative_binomial(4, 4 / (4 + np.exp(1.5 + signal / 2))),
        "grade": np.array(["mild", "bad", "severe"])[np.digitize(latent, [-0.5, 1])],
        "months": time.clip(max=1.5),
        "died": 1 * (time < 1.5),
    }
    return {name: c.round(6) if c.dtype.kind == "f" else c for name, c in columns.items()}


def imputed(copies=4):
    """The cohort, stacked, with a tenth of m1 drawn anew in each copy."""
    rng = np.random.default_rng(12)
    stacked = {name: np.tile(column, copies) for name, column in cohort().items()}
    drawn = stacked["id"] % 10 == 3
    stacked["m1"][drawn] = rng.normal(0.4, size=drawn.sum()).round(6)
    return stacked | {"copy": np.repeat(np.arange(1, copies + 1), len(drawn) // copies)}


def many_pairs(n=1500):
    """Enough pairs for a screen to adapt. Each block of 25 has every kind of pair."""
    means = np.zeros((2, 25))
    means[:, :4] = [[4, 4, 0, -3], [3.5, 0, -4, 3]]
    return np.random.default_rng(13).normal(size=(2, n)) + np.tile(means, n // 25)


def write_csv(name, columns):
    def text(value):
        return f"{value:.9g}".replace("nan", "") if isinstance(value, float) else str(value)

    rows = [",".join(map(text, row)) for row in zip(*columns.values(), strict=True)]
    Path(name).write_text("\n".join([",".join(columns), *rows, ""]), encoding="utf-8")
