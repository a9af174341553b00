"""`medtest test` and `medtest power`, which take two or three numbers and read no file.

`test` runs one test or compares all of them. `power` gives the exact power, or the sample size that reaches a
target, beside that of joint significance.
"""

import argparse
import math
from collections.abc import Mapping

import lookup
from lookup.inference import MediationOptions, MethodOptions, describe_test, family_test
from lookup.inputs import check_alpha
from lookup.laws import named_paths
from lookup.messages import Note, Option, warn
from lookup.methods import DEFAULT_ALPHA, DEFAULT_METHOD, method_class
from medtest.cli._options import Commands, add_command, add_df, add_method, method_keywords
from medtest.cli._printing import Printout
from medtest.decisions import provenance
from medtest.document import Sentences, as_text
from medtest.io import for_paths, statistics_from_p
from medtest.options import words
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


def add_test_command(commands: Commands) -> None:
    parser = add_command(
        commands,
        _run_test,
        "test",
        "test one pair of statistics, or three for serial mediation",
        "ZX ZY [Z3]",
        "2.1 -2.6",
        "2.1 -2.6 --df 48,47 --alpha 0.01",
        "--p 0.03 0.004",
        "1.587 1.632 --compare",
        "2.2 1.9 2.4 --no-islands",
    )
    parser.add_argument("zx", type=words.number, metavar="ZX", help="estimate / SE from exposure to mediator")
    parser.add_argument("zy", type=words.number, metavar="ZY", help="estimate / SE from mediator to outcome")
    parser.add_argument(
        "z3", type=words.number, nargs="?", metavar="Z3", help="for a product of three coefficients"
    )
    parser.add_argument("--p", action="store_true", help="the values are two-sided p-values")
    parser.add_argument("--compare", action="store_true", help="show every test side by side")
    add_df(add_method(parser))


def _run_test(args: argparse.Namespace) -> Printout:
    values = _values(args)
    if args.p and not all(0 <= value <= 1 for value in values):
        got = " and ".join(f"{value:g}" for value in values)
        raise ValueError(f"with --p every value must lie between 0 and 1; got {got}")
    if args.p and 0 in values:
        finding = "a p-value of exactly 0 usually means rounding; it counts as an infinite z."
        warn(Note("zero-pvalues", finding, "Give the unrounded p-value, or the statistic"))
    args.df = for_paths(args.df, len(values), "df")
    inputs = named_paths(*values, letter="p" if args.p else "z") | {"df": args.df}
    if args.compare:
        return _compare(args, inputs)
    options: MediationOptions = method_keywords(args)
    result = _test(args, options)
    return Printout(str(result), inputs | _facts(result, options), result.notes)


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


def _compare(args: argparse.Namespace, inputs: dict[str, object]) -> Printout:
    if set(method_keywords(args)) - {"alpha", "store", "version", "resolution"}:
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
    text = as_text([Sentences([*notes, f"The Bayes tables are from library version {version}."], 100, "  ")])
    return Printout(f"{table}\n\n{text}", inputs | {"alpha": alpha, "tests": tests, "advice": _ADVICE}, notes)


def add_power_command(commands: Commands) -> None:
    parser = add_command(
        commands,
        _run_power,
        "power",
        "give the exact power, or the sample size that reaches it",
        "X Y [THIRD] [--n N | --target POWER]",
        "2 2.5",
        "0.2 0.3 --n 150",
        "0.2 0.3 --target 0.8 --parameters 2,3",
        "0.3 0.3 0.3 --target 0.8",
    )
    meaning = "true coefficient / SE; with --n or --target, that over the square root of n"
    parser.add_argument("x", type=words.number, metavar="X", help=f"exposure to mediator: {meaning}")
    parser.add_argument("y", type=words.number, metavar="Y", help="mediator to outcome, likewise")
    parser.add_argument("third", type=words.number, nargs="?", metavar="THIRD", help="a third path, likewise")
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--n", type=words.positive_count, help="the number of subjects")
    goal.add_argument("--target", type=words.number, metavar="POWER", help="find the n that has this power")
    parser.add_argument(
        "--parameters",
        type=lambda text: tuple(map(words.count, words.by_path(text))),
        metavar="K[,K]",
        help="coefficients in each regression, for t statistics with n - K degrees of freedom",
    )
    add_df(add_method(parser, decides=False))


def _run_power(args: argparse.Namespace) -> Printout:
    if args.parameters and args.n is None and args.target is None:
        raise ValueError("--parameters needs --n or --target; without them, give --df")
    if args.df and (args.parameters or args.target is not None):
        raise ValueError("the degrees of freedom follow from n and --parameters: drop --df")
    if args.parameters and args.n is not None and args.n <= max(args.parameters):
        raise ValueError(f"--n must be larger than --parameters; got {args.n} and {max(args.parameters)}")
    effects = [effect for effect in (args.x, args.y, args.third) if effect is not None]
    parameters = for_paths(args.parameters, len(effects), "parameters")
    options: MethodOptions = method_keywords(args)
    joint = MethodOptions(method="joint", alpha=args.alpha)
    n, joint_n = args.n, None
    if args.target is not None:
        n, joint_n = (
            lookup.sample_size(*effects, power=args.target, parameters=parameters, **test)
            for test in (options, joint)
        )
    deltas = [effect * math.sqrt(n or 1) for effect in effects]
    df = tuple(n - count for count in parameters) if parameters else for_paths(args.df, len(effects), "df")
    power, joint_power = (lookup.power(*deltas, df=df, **test) for test in (options, joint))
    # With no evidence on any path, the result has no notes but those on the test itself.
    used = family_test([0.0] * len(deltas), df, correction="none", **options)

    name = "Type 1 error" if 0 in deltas else "Power"
    at = f"at noncentralities ({', '.join(f'{delta:.4g}' for delta in deltas)})"
    if df:
        at += f" with {', '.join(f'{path_df:g}' for path_df in df[:-1])} and {df[-1]:g} degrees of freedom"
    lines = [f"{name} {power:.4g} {at}. Joint significance has {joint_power:.4g}."]
    if joint_n is not None:
        lines.insert(
            0, f"n = {n:,} reaches a power of {args.target:g}. Joint significance needs {joint_n:,}."
        )
    lines += [
        f"{describe_test(used.method, used.islands)} at level {used.level:g}.",
        *used.notes,
        used.source(),
    ]
    facts = {"power": power, "joint_power": joint_power, **named_paths(*deltas, letter="d"), "df": df}
    facts |= {"n": n, "joint_n": joint_n, **provenance(used), "islands": used.islands}
    return Printout("\n".join(filter(None, lines)), facts, used.notes)
