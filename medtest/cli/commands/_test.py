"""`medtest test`: two or three statistics, by one test or by all of them."""

import argparse
from collections.abc import Mapping

import lookup
from lookup.inference import MediationOptions
from lookup.inputs import check_alpha
from lookup.laws import named_paths
from lookup.messages import Note, Option, warn
from lookup.methods import DEFAULT_ALPHA, DEFAULT_METHOD, method_class
from medtest.cli._options import keywords
from medtest.cli._report import Report
from medtest.decisions import provenance
from medtest.document import Sentences, as_text
from medtest.io import for_paths
from medtest.io.summaries import statistics_from_p
from medtest.report import grid_of

_COMPARED: dict[str, MediationOptions] = {
    "Bayes, p-value (the default)": {"method": "bayes-pvalue"},
    "Bayes, 0-1 loss": {"method": "bayes"},
    "Bayes, quadratic loss": {"method": "bayes", "loss": "quadratic"},
    "Bayes, quadratic loss, constrained": {"method": "bayes", "loss": "quadratic", "d": 0.1},
    "Minimax": {"method": "minimax"},
    "Minimax, truncated": {"method": "minimax", "d": 0.1},
    "Minimax, p-value": {"method": "minimax-pvalue"},
    "Delta method (Sobel)": {"method": "sobel"},
    "Joint significance": {"method": "joint"},
    "van Garderen and van Giersbergen": {"method": "vgvg"},
    "Bayes, p-value, without islands": {"method": "bayes-pvalue", "islands": False},
    "Latin square": {"method": "latin"},
}
_ADVICE = Note(
    "many-tests",
    "Choose one test before you see the data, and report that one. Picking among these afterwards "
    "raises the type 1 error above the level.",
)


def run(args: argparse.Namespace) -> Report:
    values = _values(args)
    if args.p and not all(0 <= value <= 1 for value in values):
        got = " and ".join(f"{value:g}" for value in values)
        raise ValueError(f"with --p every value must lie between 0 and 1; got {got}")
    if args.p and 0 in values:
        finding = "a p-value of exactly 0 usually means rounding; it counts as an infinite z."
        warn(Note("zero-pvalues", finding, "Give the unrounded p-value, or the statistic"))
    args.df = for_paths(args.df, len(values), "df")
    given = named_paths(*values, letter="p" if args.p else "z") | {"df": args.df}
    if args.compare:
        return _compare(args, given)
    options: MediationOptions = keywords(args)
    result = _test(args, options)
    return Report(str(result), given | _facts(result, options), result.notes)


def _values(args: argparse.Namespace) -> list[float]:
    return [value for value in (args.zx, args.zy, args.z3) if value is not None]


def _test(args: argparse.Namespace, options: MediationOptions) -> lookup.MediationResult:
    z, df = _values(args), args.df
    if args.p:
        arrays, df = statistics_from_p(z, df, options.get("method"))
        z = [float(array) for array in arrays]
    if len(z) == 2:
        return lookup.mediation_test(z[0], z[1], df=df, **options)
    return lookup.product_test(z[0], z[1], z[2], df=df, **(MediationOptions(method=DEFAULT_METHOD) | options))


def _facts(result: lookup.MediationResult, options: Mapping[str, object]) -> dict[str, object]:
    decision = {"reject": result.reject, "pvalue": result.pvalue, "joint_rejects": result.joint_rejects}
    stated = {name: options.get(name) for name in ("loss", "d")}
    return {**decision, **provenance(result), **stated, "islands": result.islands}


def _compare(args: argparse.Namespace, given: dict[str, object]) -> Report:
    if set(keywords(args)) - {"alpha", "store", "version", "resolution"}:
        raise ValueError(
            "--compare runs every test: drop --method, --no-islands, --loss, --d, --randomize and --seed"
        )
    alpha, paths = check_alpha(DEFAULT_ALPHA if args.alpha is None else args.alpha), len(_values(args))
    version = lookup.tables(store=args.store, version=args.version).version
    rows: list[list[object]] = []
    tests, notes = [], []
    for title, chosen in _COMPARED.items():
        kind = method_class(chosen["method"] or DEFAULT_METHOD)
        if paths not in kind.paths or (paths == 3 and "loss" in chosen):
            continue
        flags = " ".join(str(Option(*stated)) for stated in chosen.items())
        options = chosen | MediationOptions(alpha=alpha)
        if "store" in kind.accepts:
            options |= MediationOptions(store=args.store, version=args.version)
        if "resolution" in kind.accepts:
            options["resolution"] = args.resolution
        try:
            result = _test(args, options)
        except ValueError as error:
            notes.append(Note("test-unavailable", f"{title} is not available: {error}."))
            rows.append([title, None, None, None, flags])
            tests.append({"test": title, **chosen, "unavailable": str(error)})
        else:
            pvalue = None if result.pvalue is None else result.format_pvalue(float(result.pvalue))
            rows.append([title, result.reject, pvalue, result.level, flags])
            tests.append({"test": title} | _facts(result, chosen))
    notes.append(_ADVICE)
    table = grid_of(["test", "reject", "p-value", "level", "options"], rows)
    words = as_text([Sentences([*notes, f"The Bayes tables are from library version {version}."], 100, "  ")])
    return Report(f"{table}\n\n{words}", given | {"alpha": alpha, "tests": tests, "advice": _ADVICE}, notes)
