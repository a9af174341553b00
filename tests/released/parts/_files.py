"""`scan`, `read_study`, and the flags and files that came with them."""

from pathlib import Path

import medtest
from tests.released.parts._inputs import many_pairs, pairs, write_csv
from tests.released.parts._later_inputs import batches, summaries, wider_cohort
from tests.released.parts._plain import plain, raised, table
from tests.released.parts._running import exit_code, output, workspace

_X = "fit cohort.csv --exposure x --outcome y"
_JOINED = "scan first.csv second.csv --id snp --path estimate a se_a --path ratio odds low high"
_LINES = (
    f"{_X} --mediators m1 --moderator dose --moderates both --at -1 1 --jobs 1 -o out.csv",
    f"{_X} --mediators m1 --moderator sex",
    f"{_X} --mediators m1 m2 --within site --standardize --tails student -o out.csv",
    f"{_X} --mediators coded --na-in coded=-999 --transform rank --outcome-transform rank -o out.csv",
    f"{_X} --mediators m1 --interaction --effects --controlled-at 1 --regressions --report page.html",
    f"{_X} --mediators took --mediator-model logistic --bootstrap 100 --seed 5 -o out.csv",
    "fit cohort.csv --exposure arm --contrast all --mediators m1 m2 --outcome y --structure parallel",
    "fit cohort.csv --exposure x --mediators m1 --outcome months --censored censor --strata centre",
    "fit cohort.csv --exposure x --mediators m1 --outcome count --person-time w --effects ratio",
    "fit subjects.csv --exposure x --outcome y --matrix rows.csv --id id --factors auto --screen fdr "
    "-o out.csv",
    f"{_JOINED} --alleles ea,oa --top 2 -o out.csv",
    f"{_JOINED} --no-align --interval-level 0.9 --top 2 -o out.csv",
)
_FAILING = (
    f"{_X} --mediators m1 --at 1",
    f"{_X} --mediators m1 --controlled-at 1",
    f"{_X} --mediators m1 --effects ratio",
    f"{_X} --mediators m1 --report page.txt",
    f"{_X} --mediators m1 --factors none",
    f"{_X} --mediators m1 -o cohort.csv",
)


def scans():
    (zx, zy), (first, second) = pairs(), summaries()
    estimates = {"path": [("estimate", "a", "se_a"), ("ratio", "odds", "low", "high")], "id": "snp"}
    results = {
        "z": medtest.scan({"zx": zx, "zy": zy}, z=("zx", "zy"), df=(40, 50)),
        "three paths": medtest.scan({"a": zx[:6], "b": zy[:6], "c": zx[6:12]}, z=("a", "b", "c")),
        "p": medtest.scan({"a": [1e-4, 0.3, 0, 1], "b": [0.003, 0.01, 0.02, 0.5]}, p=("a", "b"), tests=20),
        "joined": medtest.scan([first, second], **estimates, alleles="ea,oa", confidence=0.9),
        "screen": medtest.scan(dict(zip("ab", many_pairs(), strict=True)), z=("a", "b"), screen="fdr"),
    }
    names = ("notes", "confidence", "statistics", "reject", "pvalue", "adjusted", "missing")
    return {
        label: table(result)
        | plain({name: getattr(result, name) for name in names})
        | plain({"length": len(result), "facts": result.facts(top=2)})
        for label, result in results.items()
    }


def studies():
    """Studies that are read from files, and a result that is written to one."""
    roles, found = {"exposure": "x", "outcome": "y"}, {}
    with workspace():
        _write_inputs()
        study = medtest.read_study("cohort.csv", na_in={"coded": [-999]})
        found["study"] = plain({"file": study.file, "names": study.columns})
        results = {
            "a path": medtest.mediate("cohort.csv", **roles, mediators=["m?"]),
            "missing codes": medtest.mediate(study, **roles, mediators=["coded"]),
            "subjects in columns": medtest.mediate(
                medtest.read_study("subjects.csv", matrix="columns.csv", id="id"), **roles
            ),
        }
        for label, result in results.items():
            found[label] = table(result) | plain({"notes": result.notes})
        found["annotations"] = {name: list(column) for name, column in result.annotations.items()}
        result.write("out.tsv")
        found["written"] = {"columns": Path("out.tsv").read_text(encoding="utf-8").split("\n")[0].split("\t")}
        Path("empty.csv").touch()
        return found | {name: raised(medtest.read_study, name) for name in ("absent.csv", "empty.csv")}


def later_commands():
    with workspace():
        _write_inputs()
        return plain({line: output(line, rows=6) for line in _LINES})


def later_exit_codes():
    with workspace():
        write_csv("cohort.csv", wider_cohort())
        return {line: exit_code(line) for line in _FAILING}


def _write_inputs():
    (subjects, mediators, _), (first, second) = batches(), summaries()
    for name, columns in {"cohort": wider_cohort(), "first": first, "second": second}.items():
        write_csv(f"{name}.csv", columns)
    write_csv("subjects.csv", subjects)
    write_csv("rows.csv", {"id": subjects["id"], **mediators})
    probes = {"probe": ["cg0", "cg1", "cg9"], "gene": ["AHRR", "F2RL3", "GPR15"]}
    values = {
        str(one): [mediators[p][row] for p in probes["probe"]] for row, one in enumerate(subjects["id"])
    }
    write_csv("columns.csv", probes | dict(list(values.items())[5:]))
