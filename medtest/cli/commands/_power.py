"""`medtest power`: exact power, or the sample size that reaches a target, beside joint significance."""

import argparse
import math

import lookup
from lookup.inference import MethodOptions, describe_test, family_test
from lookup.laws import named_paths
from medtest.cli._options import keywords
from medtest.cli._report import Report
from medtest.decisions import provenance
from medtest.io import for_paths


def run(args: argparse.Namespace) -> Report:
    if args.parameters and args.n is None and args.target is None:
        raise ValueError("--parameters needs --n or --target; without them, give --df")
    if args.df and (args.parameters or args.target is not None):
        raise ValueError("the degrees of freedom follow from n and --parameters: drop --df")
    if args.parameters and args.n is not None and args.n <= max(args.parameters):
        raise ValueError(f"--n must be larger than --parameters; got {args.n} and {max(args.parameters)}")
    effects = [effect for effect in (args.x, args.y, args.third) if effect is not None]
    parameters = for_paths(args.parameters, len(effects), "parameters")
    options: MethodOptions = keywords(args)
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
        at += f" with {', '.join(f'{own:g}' for own in df[:-1])} and {df[-1]:g} degrees of freedom"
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
    return Report("\n".join(filter(None, lines)), facts, used.notes)
