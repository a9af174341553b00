"""What the commands print as JSON, write to files, and exit with."""

import numpy as np

import lookup
from tests.released.parts._inputs import cohort, imputed, many_pairs, pairs, study, write_csv
from tests.released.parts._plain import plain
from tests.released.parts._running import exit_code, output, workspace

_FIT = "fit study.csv --exposure arm --outcome y --covariates age"
_LINES = (
    "test 2.1 -2.6 --df 48,47",
    "test --p 0.03 0.004",
    "test 1.587 1.632 --compare",
    "power 2 2.5",
    "power 0.2 0.3 --target 0.8 --parameters 2,3",
    "scan pairs.csv --z zx zy --top 2",
    "scan pairs.csv --z zx zy --df 40 --method minimax --correction by -o out.csv",
    "scan pairs.csv --p px py -o out.csv",
    "scan pairs.csv --estimates zx sx zy sy -o out.csv",
    f"{_FIT} --mediators m other",
    f"{_FIT} --mediators m other --robust --contrast control drug -o out.csv",
    f"{_FIT} --matrix matrix.csv --id id -o out.csv",
    "plot region --point 1.6 -2.2 -o region.svg",
    "tables --store format-1 --table-version 1",
    "verify --store format-1 --table-version 1",
)
_X = "fit cohort.csv --exposure x --mediators m1 m2"
_LATER_LINES = (
    "test 2.2 1.9 2.4 --no-islands",
    "test 1.85 1.9 --method bayes --loss quadratic --d 0.1 --alpha 0.01 --randomize --seed 3",
    "power 0.3 0.3 0.3 --n 100",
    "scan pairs.csv --z zx zy sx --top 2 -o out.csv",
    "scan pairs.csv --log10p sx sy --tests 100 --top 2 -o out.csv",
    "scan pairs.csv --path estimate zx sx --path p py --inflation 1.2,1.1 --top 2 -o out.csv",
    "scan pairs.csv --estimates zx sx zy sy --confidence 0.9 --df 40,50 --top 2 -o out.csv",
    "scan first.csv second.csv --id probe --path z z --path chisq chisq --top 2 -o out.csv",
    "scan many.csv --z zx zy --screen fdr --top 2 -o out.csv",
    "scan many.csv --z zx zy --screen fwer --top 2",
    f"{_X} holes flat --outcome y --covariates age sex centre --categorical centre -o out.csv",
    f"{_X} --outcome y --interaction --confidence 0.9 -o out.csv",
    f"{_X} --outcome y --structure parallel -o out.csv",
    f"{_X} --outcome y --structure serial -o out.csv",
    f"{_X} --outcome y --cluster site --weights w -o out.csv",
    f"{_X} --outcome y --mediator-covariates diet --outcome-covariates age --screen fdr -o out.csv",
    f"{_X} --outcome ill --case-control --prevalence 0.1 -o out.csv",
    f"{_X} --outcome count --outcome-model poisson -o out.csv",
    f"{_X} --outcome grade --outcome-model ordinal --outcome-order mild bad severe -o out.csv",
    f"{_X} --outcome months --event died -o out.csv",
    "fit cohort.csv --exposure arm --contrast high low --mediators m? --outcome y --covariates sex "
    "--reference sex=m",
    "fit imputed.csv --exposure x --mediators m1 --outcome y --imputation copy -o out.csv",
    "tables --store format-2 --all",
    "verify --store format-2 --all-versions --jobs 1",
    "store history --store format-2",
    "store diff 1 2 --store format-2",
    "store publish format-2 copy",
    "store relist copy --jobs 1",
    "store export --store format-2 --table-version 1 --alpha 0.05 --K 32 -o grid.csv",
)
_FAILING = (
    "",
    "--version",
    "test 0.1 0.2",
    "test 1",
    "test 1 2 --alpha 2",
    "test 1 2 --method none",
    "test 1 2 --store absent",
    "scan absent.csv --z zx zy",
    "scan pairs.csv --z zx absent",
    "scan pairs.csv --p zx zy",
    "scan pairs.csv --z zx zy -o absent/out.csv",
    "scan pairs.csv --z zx zy --screen fdr --method sobel",
    "fit absent.csv --exposure x --mediators m1 --outcome y",
    f"{_X} --outcome absent",
    f"{_X} --outcome y --outcome-model cox",
    f"{_X} --outcome y --outcome-model logistic",
    f"{_X} --outcome y --interaction --structure serial",
    f"{_X} --outcome y --prevalence 2",
    "fit cohort.csv --exposure arm --mediators m1 --outcome y",
    "verify --store absent",
    "store diff 1 9 --store format-2",
)


def commands():
    """The JSON that each command prints, and the columns of the file that it writes."""
    with workspace():
        _write_inputs()
        return plain({line: output(line) for line in (*_LINES, *_LATER_LINES)})


def exit_codes():
    with workspace():
        _write_inputs()
        return {line: exit_code(line) for line in _FAILING}


def _write_inputs():
    (zx, zy), subjects = pairs(), study()
    p = lookup.mediation_test([zx, zy], np.inf, method="joint").pvalue
    errors = {"sx": np.full(len(zx), 0.9), "sy": np.full(len(zx), 1.1)}
    write_csv("pairs.csv", {"zx": zx.clip(max=9), "zy": zy, **errors, "px": p[0], "py": p[1]})
    write_csv("study.csv", subjects)
    write_csv("matrix.csv", {name: subjects[name][::-1] for name in ("id", "m", "other")})
    write_csv("cohort.csv", cohort())
    write_csv("imputed.csv", imputed())
    write_csv("many.csv", dict(zip(("zx", "zy"), many_pairs(), strict=True)))
    probes = [f"cg{number}" for number in range(8)]
    write_csv("first.csv", {"probe": probes, "z": zx[:8]})
    write_csv("second.csv", {"probe": probes[::-1], "chisq": zy[:8] ** 2})
