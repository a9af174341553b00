"""Correcting many tests as one family, where some rows may need another test than the rest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from lookup.inference._decided import keeps_warnings
from lookup.inference._driver import on_island, run
from lookup.inference._parts import Override, Part, gather, split
from lookup.inference._results import MultipleResult, describe_test
from lookup.inputs import Bools, Floats, Labels, check_choice, check_count, either
from lookup.laws import DegreesOfFreedom, Inflations, Statistics, named_paths, read_inflation
from lookup.messages import Note, Option, warn
from lookup.methods import (
    CORRECTIONS,
    DEFAULT_ALPHA,
    Choice,
    Correction,
    MediationOptions,
    Options,
    PValueMethod,
    StepUpMethod,
    Usage,
    adjust,
    dependence_factor,
    method_class,
    methods_for,
    step_level,
)


class MultipleOptions(MediationOptions, total=False):
    """The keywords of `multiple_test`, but for `df`."""

    correction: Correction
    kappa: int | None
    tests: int | None
    inflation: Inflations


@keeps_warnings
def family_test(
    statistics: Sequence[ArrayLike],
    df: DegreesOfFreedom = None,
    *,
    overrides: Sequence[Override] = (),
    labels: Labels | None = None,
    correction: Correction = "bh",
    kappa: int | None = None,
    tests: int | None = None,
    inflation: Inflations = None,
    **options: Unpack[MediationOptions],
) -> MultipleResult:
    """`multiple_test` on two or three statistics that need no check for a user's slips.

    `overrides` give some rows another test. They must be chosen without regard to how significant a row is.
    The result names the test of the other rows, and has p-values if every test used has them.
    """
    check_choice("correction", correction, CORRECTIONS)
    if options.get("alpha") is None and correction != "none":
        options["alpha"] = DEFAULT_ALPHA  # a table's level is that of one test, not of the family
    whole = Statistics.read(named_paths(*statistics), df)
    if (
        tests is not None
        and isinstance(inflation, str)
        and check_count("tests", tests, least=1) > whole.size > 0
    ):
        raise ValueError(
            f"{Option('inflation', inflation)} needs every row, but {Option('tests', tests)} says that these "
            "were filtered; estimate it from all the rows, and give the numbers"
        )
    variances = read_inflation(inflation, whole)
    factors = variances and tuple(own if own > 1 else 1.0 for own in variances)  # never enlarge a statistic
    parts = split(whole if factors is None else replace(whole, inflation=factors), overrides, options)
    main = parts[0].choice
    if correction == "bh-levels" and (options.get("method"), main.name) == ("minimax", "joint"):
        correction, kappa = "bh", None  # every row was overridden, and for nested regions the two are one
    _check_correction(main, correction, kappa)
    alpha, count = main.options.alpha, _count_tests(parts, correction, tests)
    divisor = max(count, 1)

    level = alpha / divisor if correction == "bonferroni" else alpha
    if correction == "bh-levels":
        fault = "can exceed its nominal false discovery rate (0.06 at 0.05 in simulation)"
        remedy = f"{Option('correction', 'bh')} with the same method does not share the fault"
        warn(Note("step-up-on-levels", f"{Option('correction', correction)} {fault}", remedy))
        search = main.build()
        step = search.step_up(parts[0].statistics, count, kappa) if isinstance(search, StepUpMethod) else 0
        level = step_level(alpha, max(step, 1), divisor)
    methods = [part.choice.build(level) for part in parts]
    for exactly in (False, True):
        outcomes = [
            run(method, part.statistics, alpha, exactly=exactly)
            for method, part in zip(methods, parts, strict=True)
        ]
        reject, pvalue, missing, joint_rejects, _ = gather(parts, outcomes)
        adjusted = None if pvalue is None or correction == "bh-levels" else adjust(pvalue, correction, count)
        if not (correction in ("bh", "by") and _borderline(adjusted, alpha, whole)):
            break
    by_pvalue = correction in ("bh", "by") or all(isinstance(method, PValueMethod) for method in methods)
    if by_pvalue and adjusted is not None:
        reject = adjusted <= alpha
    if correction in ("bh", "by"):
        step = max(int(np.count_nonzero(reject)), 1)
        level = step_level(alpha, step, divisor) / dependence_factor(correction, count)
    _correct_joint(joint_rejects, parts, correction, count)
    usage, shape = _usage(parts, [method.usage() for method in methods]), whole.shape
    return MultipleResult(
        reject=reject.reshape(shape),
        pvalue=None if pvalue is None else pvalue.reshape(shape),
        adjusted=None if adjusted is None else adjusted.reshape(shape),
        missing=missing.reshape(shape),
        joint_rejects=joint_rejects.reshape(shape),
        method=main.title,
        islands=main.islands,
        correction=correction,
        tests=count,
        inflation=factors,
        inflation_estimated=variances if isinstance(inflation, str) else None,
        alpha=alpha,
        level=min(level, usage.level),
        table_id=usage.table_id,
        version=usage.version,
        labels=whole.labels if labels is None else labels,
        _usage=usage,
        _on_islands=_count_islands(reject & ~joint_rejects, parts, level),
    )


def _check_correction(choice: Choice, correction: str, kappa: object) -> None:
    if correction not in choice.kind.corrections:
        takers = [n for n in methods_for(choice.options.paths) if correction in method_class(n).corrections]
        raise ValueError(
            f"{Option('correction', correction)} does not go with method {choice.name!r}; "
            f"use correction {either(choice.kind.corrections)}"
            + (f", or method {either(takers)}" if takers else "")
        )
    if kappa is not None:
        check_count("kappa", kappa, least=1)
        if correction != "bh-levels":
            raise ValueError(
                f"{Option('kappa', kappa)} does not apply to correction {correction!r}; drop it, or use "
                f"{Option('correction', 'bh-levels')}"
            )


def _count_tests(parts: list[Part], correction: str, tests: int | None) -> int:
    """J. A row that a filter dropped has in effect a p-value of 1, which is valid whatever its own was."""
    present = sum(part.statistics.count_present() for part in parts)
    if tests is None:
        return present
    if check_count("tests", tests, least=1) < present:
        raise ValueError(
            f"{Option('tests', tests)} is fewer than the {present:,} rows given; "
            "it is the number of tests before any filter, these rows included"
        )
    if correction == "none":
        raise ValueError(
            f"{Option('tests', tests)} has no effect with {Option('correction', 'none')}; choose a "
            "correction, or drop it"
        )
    return int(tests)


def _borderline(adjusted: Floats | None, alpha: float, statistics: Statistics) -> bool:
    """Whether interpolating Student's law could have moved a step-up, as when p-values were rounded."""
    if adjusted is None or all(df is None for df in statistics.dfs):
        return False
    return bool(((adjusted > alpha * (1 - 1e-9)) & (adjusted < alpha * (1 + 1e-9))).any())


def _correct_joint(rejects: Bools, parts: list[Part], correction: str, tests: int) -> None:
    """Narrow joint significance at alpha to what survives the correction; only those rows can."""
    if correction == "none" or not rejects.any():
        return
    alpha, places, pvalues = parts[0].choice.options.alpha, [], []
    joint = method_class("joint")(Options(alpha / max(tests, 1)))
    for part in parts:
        pvalue = run(joint, part.statistics.select(rejects[part.rows]), alpha, exactly=True).pvalue
        assert pvalue is not None
        pvalues.append(pvalue)
        places.append(np.flatnonzero(rejects if isinstance(part.rows, slice) else rejects & part.rows))
    # Its regions are nested, so its step-up on levels is Benjamini–Hochberg.
    adjusted = adjust(np.concatenate(pvalues), "bh" if correction == "bh-levels" else correction, tests)
    rejects[np.concatenate(places)] = adjusted <= alpha


def _count_islands(beyond_joint: Bools, parts: list[Part], level: float) -> int:
    return sum(
        int(np.count_nonzero(on_island(block, level)))
        for part in parts
        if part.choice.islands and beyond_joint[part.rows].any()
        for block in part.statistics.select(beyond_joint[part.rows]).blocks()
    )


def _usage(parts: list[Part], usages: list[Usage]) -> Usage:
    if len(parts) == 1:
        return usages[0]
    others = [
        Note(
            "another-test",
            f"{count:,} row{'s' * (count > 1)} took another test: {describe_test(own.title, own.islands)}.",
        )
        for own, count in ((part.choice, part.statistics.size) for part in parts)
        if (own.name, own.islands) != (parts[0].choice.name, parts[0].choice.islands)
    ]
    return Usage(
        max(usage.level for usage in usages),
        tuple(dict.fromkeys(name for usage in usages for name in usage.table_ids)),
        next((usage.version for usage in usages if usage.version), None),
        tuple(steps for usage in usages for steps in usage.steps),
        (*others, *dict.fromkeys(remark for usage in usages for remark in usage.remarks)),
    )
