"""The tests, corrections and power, from statistics."""

import warnings

import numpy as np

import lookup
import medtest
from tests.released.parts._inputs import many_pairs, pairs, study
from tests.released.parts._plain import columns, plain

METHODS = ("bayes", "bayes-pvalue", "minimax", "minimax-pvalue", "joint", "sobel", "vgvg")


def results():
    """A seeded sample of what the functions return."""
    import solver

    zx, zy = pairs()
    found = {"default": lookup.mediation_test(1.85, 1.9), "default family": lookup.multiple_test(zx, zy)}
    for method in METHODS:
        for df in (None, (48, 47), 4 + 15 * np.arange(len(zx))):
            label = f"{method}, df {np.shape(df) if df is not None else None}"
            found[label] = lookup.mediation_test(zx, zy, method=method, df=df)
        found[f"power of {method}"] = [lookup.power([0, 2], 2.5, method=method, df=df) for df in (None, 30)]
    for correction in ("none", "bonferroni", "bh", "by", "bh-levels"):
        with warnings.catch_warnings(action="ignore"):
            found[correction] = lookup.multiple_test(zx, zy, method="minimax", correction=correction)
    found["quadratic"] = lookup.mediation_test(zx, zy, method="bayes", loss="quadratic", d=0.1, alpha=0.01)
    found["randomized"] = lookup.mediation_test(zx, zy, method="bayes", randomize=True, rng=3)
    found["resolution"] = lookup.mediation_test(zx.round(1), zy.round(1), resolution=0.2)
    found["product"] = lookup.product_test(zx, zy, zy[::-1], alpha=0.2, df=40)
    found["sample size"] = lookup.sample_size(0.2, [0.3, 0.5], parameters=(2, 3))
    found["z from p"] = lookup.z_from_p([1, 0.05, 1e-300, 0])
    found["loaded"] = [
        lookup.load().id,
        lookup.load(0.05, K=64).id,
        lookup.load(method="bayes-pvalue").id,
        lookup.load(method="bayes-pvalue", df="30+").id,
    ]
    found["solved"] = round(solver.solve(0.05, K=16).gain, 7)
    options = {"plain": {}, "robust": {"robust": True}, "interaction": {"interaction": True}}
    for outcome in ("y", "ill"):
        for label, chosen in options.items():
            fit = lookup.fit_paths(
                study(),
                exposure="arm",
                mediators=["m", "other"],
                outcome=outcome,
                covariates=["age"],
                **chosen,
            )
            found[f"fit of {outcome}, {label}"] = fit
    found["fit columns"] = {"columns": list(fit.to_dict())}
    return plain(found)


def families():
    """Three paths, tests without islands, and families that are filtered or inflated."""
    zx, zy = pairs()
    z3, found = zy[::-1] + 1, {}
    for method in (None, "bayes", "bayes-pvalue", "joint", "latin"):
        found[f"three paths, {method}"] = medtest.product_test(zx, zy, z3, method=method)
        found[f"power of three paths, {method}"] = medtest.power(2, [0, 2.5], 3, method=method)
    found["family of three paths"] = medtest.multiple_test(zx, zy, z3, df=(40, 50, 60))
    found["sample size of three paths"] = medtest.sample_size(0.3, 0.3, 0.4)
    for method in ("bayes", "bayes-pvalue"):
        found[f"no islands, {method}"] = medtest.mediation_test(zx, zy, method=method, islands=False)
    found["filtered"] = medtest.multiple_test(zx, zy, tests=500)
    found["inflated"] = family = medtest.multiple_test(zx, zy, inflation=(1.3, 1.1))
    found["columns of a family"] = columns(family)
    found["columns of a test"] = columns(medtest.mediation_test(zx, zy))
    found["one pair"] = medtest.mediation_test(2.1, -2.6)
    return plain(found)


def screens():
    """Each procedure of `screen`, by its first rows and its discoveries."""
    zx, zy = many_pairs()
    found = {"few pairs": medtest.screen(*pairs())}
    for label, options in {
        "default": {},
        "fwer": {"control": "fwer", "alpha": 0.1},
        "t statistics": {"df": (60, 80)},
        "inflated": {"inflation": (1.2, 1.1)},
        "estimated inflation": {"inflation": "estimate"},
        "every test": {"tests": len(zx)},
    }.items():
        result = medtest.screen(zx, zy, **options)
        found[label] = {"result": result, "discoveries": np.count_nonzero(result.reject)}
    return plain(found | {"columns of a screen": columns(result)})
