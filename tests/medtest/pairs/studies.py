"""One generator of studies, which makes data to suit any set of options.

A choice is one value of an option, or one trait of the data. `study` takes any number of them. Only numpy is
used here, so that the same studies can be given to any release.
"""

import zlib
from itertools import combinations

import numpy as np

CHOICES = {
    "covariates": {"covariates": ["age", "sex"]},
    "many levels": {"covariates": ["age", "plate"]},
    "categorical": {"covariates": ["centre"], "categorical": ["centre"]},
    "reference": {"covariates": ["sex"], "reference": {"sex": "male"}},
    "mediator covariates": {"mediator_covariates": ["diet"]},
    "outcome covariates": {"outcome_covariates": ["income"]},
    "numeric exposure": {"exposure": "dose"},
    "numeric contrast": {"exposure": "dose", "contrast": (6, 4.5)},
    "contrast": {"exposure": "arm", "contrast": ("low", "high")},
    "all contrasts": {"exposure": "arm", "contrast": "all"},
    "missing codes": {"na_in": {"m1": [-99]}},
    "interaction": {"interaction": True},
    "moderator": {"moderator": "stress"},
    "moderator of the second path": {"moderator": "stress", "moderates": "second", "at": [18, 23]},
    "moderator of both paths": {"moderator": "stress", "moderates": "both"},
    "moderating groups": {"moderator": "region"},
    "groups that moderate the second path": {"moderator": "region", "moderates": "second"},
    "groups that moderate both paths": {"moderator": "region", "moderates": "both", "at": ["west", "east"]},
    **{scale: {"transform": scale} for scale in ("log", "logit", "rank", "log-ratio")},
    **{f"{scale} outcome": {"outcome_transform": scale} for scale in ("log", "rank")},
    **{model: {"outcome_model": model} for model in ("logistic", "poisson", "negative-binomial")},
    "ordinal": {"outcome_model": "ordinal", "outcome_order": ["mild", "bad", "severe"]},
    "event": {"event": "died"},
    "censored": {"censored": "lost"},
    "strata": {"event": "died", "strata": "hospital"},
    "person-time": {"person_time": "years"},
    "logistic mediators": {"mediator_model": "logistic"},
    **{structure: {"structure": structure} for structure in ("parallel", "serial")},
    **{tails: {"tails": tails} for tails in ("student", "saddlepoint")},
    "factors": {"factors": 2},
    "standardize": {"standardize": True},
    "confidence": {"confidence": 0.9},
    "robust": {"robust": True},
    "cluster": {"cluster": "family"},
    "within": {"within": "person"},
    "weights": {"weights": "weight"},
    "case-control": {"case_control": True},
    "prevalence": {"prevalence": 0.1},
    "imputation": {"imputation": "copy"},
    "bootstrap": {"bootstrap": 100, "rng": 1},
    "screen": {"screen": "fdr"},
    "gaps": {"gaps": True},
    "skewed": {"skewed": True},
    "binary mediators": {"binary": True},
    "many mediators": {"many": True},
    "faulty mediators": {"faulty": True},
}
TRAITS = ("gaps", "skewed", "binary", "many", "faulty")
"""The keys above that describe the data, and are no options."""


def can_be_stated(labels):
    """Whether one call can hold these choices: no two of them give one option different values."""
    options = {}
    return all(options.setdefault(k, v) == v for label in labels for k, v in CHOICES[label].items())


PAIRS = [pair for pair in combinations(CHOICES, 2) if can_be_stated(pair)]


def study(*labels, seed=0):
    """The data and the keywords of `mediate` for these choices."""
    options = {"exposure": "x", "outcome": "y"}
    for label in labels:
        options |= CHOICES[label]
    traits = {trait for trait in TRAITS if options.pop(trait, False)}
    rng = np.random.default_rng([seed, zlib.crc32(" ".join(labels).encode())])
    rows = 320 if "many levels" in labels else 160
    data = _subjects(rng, rows)
    exposure = {"x": data["x"], "dose": data["dose"] - 5, "arm": data["arm"] == "high"}[options["exposure"]]
    mediators = _mediators(rng, data, exposure, options, traits)
    signal = (
        0.3 * exposure + 0.02 * (data["age"] - 50) + (0.5 * mediators[0] + 0.3 * mediators[1]).clip(-3, 3)
    )
    data |= _outcome(rng, signal, options, traits)
    options["mediators"] = [f"m{number + 1}" for number in range(len(mediators))]
    data |= dict(zip(options["mediators"], _as_recorded(rng, mediators, options, traits), strict=True))
    if "faulty" in traits:
        data |= (faulty := _faulty(data, exposure))
        options["mediators"] += list(faulty)
    if "na_in" in options:
        data["m1"][rng.choice(rows, 3, replace=False)] = -99
    return (_imputed(rng, data) if "imputation" in options else data), options


def _subjects(rng, rows):
    """Four rows a person, and two people a family. Plates and hospitals cut across both."""
    person = np.arange(rows) // 4

    def groups(names, size=rows):
        return rng.permutation(np.resize(names, size))

    return {
        "person": person,
        "family": person // 2,
        "x": groups([0.0, 1.0]),
        "dose": rng.normal(5, 1, rows),
        "arm": groups(["control", "low", "high"]),
        "age": rng.normal(50, 10, rows),
        "sex": groups(["female", "male"]),
        "centre": groups([11, 12, 13]),
        "plate": groups([f"plate {number}" for number in range(rows // 7)]),
        "hospital": groups(["a", "b", "c", "d", "e"]),
        "diet": rng.normal(size=rows),
        "income": rng.normal(size=rows),
        "stress": rng.normal(20, 3, rows)[person],
        "region": groups(["east", "north", "west"], person[-1] + 1)[person],
        "weight": rng.uniform(1, 3, rows),
        "years": rng.uniform(0.5, 2, rows),
    }


def _mediators(rng, data, exposure, options, traits):
    """The mediators on the scale on which they act. The first two mediate."""
    count = (
        2 if options.get("structure") == "serial" else 70 if "factors" in options or "many" in traits else 4
    )
    shape = count, len(exposure)
    values = rng.lognormal(size=shape) - 1.6 if "skewed" in traits else rng.normal(size=shape)
    values += 0.3 * rng.normal(size=shape)[:, data["person"]] + 0.2 * data["diet"]
    if count > 4:
        values += rng.normal(size=(count, 2)) @ (rng.normal(size=(2, shape[1])) + 0.2 * exposure) / 2
    values[0] += exposure * (0.8 + 0.05 * (data["stress"] - 20))
    values[1] += 0.4 * exposure + 0.3 * values[0]
    return values


def _as_recorded(rng, values, options, traits):
    if options.get("mediator_model") == "logistic" or "binary" in traits:
        values = 1.0 * (values + rng.normal(size=values.shape) > 0.2)
    if options.get("transform") in ("log", "log-ratio"):
        values = np.exp(values / 2)
    elif options.get("transform") == "logit":
        values = 1 / (1 + np.exp(-values / 3))
    if "gaps" in traits:
        values[1:][rng.random(values[1:].shape) < 0.05] = np.nan
    return values


def _faulty(data, exposure):
    """Mediators that cannot be fitted, at least in some comparisons."""
    last = data["m2"]
    return {
        "constant": np.full(len(last), 0.5),
        "collinear": 0.4 + exposure / 100,
        "absent": np.full(len(last), np.nan),
        "infinite": np.where(np.arange(len(last)) == 7, np.inf, last),
        "in one arm": np.where(data["x"] == 1, last, np.nan),
        "not in one arm": np.where(data["arm"] == "low", np.nan, last),
        "not in one region": np.where(data["region"] == "north", np.nan, last),
        "in three rows": np.where(np.arange(len(last)) < 3, last, np.nan),
    }


def _outcome(rng, signal, options, traits):
    model, rows = options.get("outcome_model"), len(signal)
    if "event" in options or "censored" in options:
        time = rng.exponential(np.exp(-signal / 2)).round(2) + 0.01
        return {"y": time.clip(max=1.5), "died": 1 * (time < 1.5), "lost": 1 * (time >= 1.5)}
    if model == "ordinal":
        return {
            "y": np.array(["mild", "bad", "severe"])[np.digitize(signal + rng.logistic(size=rows), [0, 1])]
        }
    if model == "logistic" or "case_control" in options or "prevalence" in options:
        return {"y": 1 * (signal + rng.logistic(size=rows) > 0.8)}
    if model in ("poisson", "negative-binomial") or "person_time" in options:
        return {"y": rng.negative_binomial(3, 3 / (3 + np.exp(1 + signal / 2)))}
    values = signal + (rng.lognormal(size=rows) if "skewed" in traits else rng.normal(size=rows))
    return {"y": np.exp(values / 3) if options.get("outcome_transform") == "log" else values}


def _imputed(rng, data, copies=3):
    """The data stacked, with a tenth of the first mediator drawn from other subjects in each copy."""
    rows = len(data["y"])
    stacked = {name: np.tile(column, copies) for name, column in data.items()}
    drawn = np.tile(np.arange(rows) % 10 == 3, copies)
    stacked["m1"][drawn] = rng.choice(data["m1"], drawn.sum())
    return stacked | {"copy": np.repeat(np.arange(1, copies + 1), rows)}
