"""Try every public function, method, listed choice, command and script: each must work or name its extra.

Run it in a plain install, from an empty folder. The names are found by walking the packages, so a new one is
tried without being listed here. Only an argument with a new name needs a sample in `_samples`, and a new
command a line in `COMMANDS`.
"""

import argparse
import inspect
import io
import os
import re
import subprocess
import sys
import tomllib
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from importlib import import_module
from itertools import product
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, Literal, get_args, get_origin, is_typeddict

import numpy as np

import lookup
from lookup.messages import MissingExtraError

CLONE = Path(__file__).resolve().parents[1]
PACKAGES = ("lookup", "medtest", "solver")
COMMANDS = (
    "test 2 3",
    "scan study.csv --z x m",
    "fit study.csv --exposure x --mediators m --outcome y",
    "power 2 3",
    "plot region -o region.png",
    "tables",
    "verify --store tables",
    "store publish tables copy",
    "store relist tables",
    "store history --store tables",
    "store diff --store tables",
    "store export --K 64 -o grid.csv",
)
SCRIPTS = (
    "solve.py",
    "build_artifacts.py",
    "publish_library.py www",
    "reproduce_paper.py --quick --out paper",
)
_MAY_BE_NEEDED = ("exposure", "mediator", "mediators", "outcome", "zy")
"""Optional arguments without which a call may be refused. It is tried with them and without."""


def _samples() -> dict[str, list[object]]:
    """Values to try for each required argument, by its name."""
    rng = np.random.default_rng(0)
    x = np.arange(60) % 2
    m = x + rng.normal(size=60)
    data = {
        "x": x,
        "m": m,
        "m2": rng.normal(size=60),
        "y": rng.poisson(np.exp(m / 3)),
        "yes": 1 * (m > m[::-1]),
    }
    np.savetxt("study.csv", np.column_stack([*data.values()]), "%g", ",", header=",".join(data), comments="")
    by_kind: dict[str, list[object]] = {
        "zx zy z1 z2 z3": [[5.0, 1.0], 2.5],
        "dx dy effect_x effect_y p pvalue": [0.3],
        "levels": [[0.01, 0.05]],
        "rows": [[0]],
        "z": [[np.ones(2), np.ones(2)]],
        "joint": [lambda rows: np.ones(len(rows))],
        "data": [data, "study.csv"],
        "exposure": ["x"],
        "mediator": ["m"],
        "mediators": [["m", "m2"]],
        "outcome": ["y", "yes"],
        "mediator_fit": [_fitted("m", data, ["x"])],
        "outcome_fit": [_fitted("y", data, ["x", "m"])],
        "table": [lookup.load(K=64)],
        "result picture": [
            import_module("medtest").mediate(data, exposure="x", mediators=["m"], outcome="y", **more)
            for more in ({}, {"moderator": "m2"})
        ],
        "store source": ["tables"],
        "destination": ["copy"],
        "file files": ["study.csv"],
        "path": ["out.csv", "out.xlsx", "out.parquet", "out.html", "out.png"],
    }
    return {name: values for names, values in by_kind.items() for name in names.split()}


def _fitted(response: str, data: Mapping[str, Any], terms: list[str]) -> object:
    """What `from_models` reads of a fit by statsmodels, which a plain install lacks."""
    exog = np.column_stack([np.ones(60), *(data[term] for term in terms)])
    names = {"exog_names": ["Intercept", *terms], "endog_names": response}
    model = SimpleNamespace(exog=exog, endog=data[response], data=None, **names)
    params = np.linalg.lstsq(exog, data[response])[0]
    return SimpleNamespace(model=model, params=params, cov_params=lambda: np.linalg.inv(exog.T @ exog))


class Trial:
    """The names that have `passed`, the `faults`, and why each of the others was `refused`."""

    def __init__(self, *, quick: bool) -> None:
        self.passed: set[str] = set()
        self.behind_extras: set[str] = set()
        """The classes whose objects come from a function that named its extra, and so cannot be had."""
        self.faults: dict[str, str] = {}
        self.refused: dict[str, str] = {}
        self._quick, self._samples, self._seen = quick, _samples(), set[object]()
        self._public: set[type] = set()
        project = tomllib.loads((CLONE / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        self._extras = set(project["optional-dependencies"])

    def module(self, module: ModuleType) -> None:
        functions = {}
        for name in sorted({*module.__all__, *(dir(module) if "__dir__" in vars(module) else ())}):
            if name.startswith("_"):
                continue
            member = self._attempt(f"import {module.__name__}.{name}", partial(getattr, module, name))
            if inspect.isclass(member):
                self._public.add(member)
                for each in _members(member):
                    self.refused.setdefault(f"{member.__name__}.{each}", "no call returned such an object")
            elif isinstance(member, ModuleType) and member.__name__.startswith(PACKAGES):
                if "__all__" in vars(member) and "__dir__" not in vars(member) and member not in self._seen:
                    self._seen.add(member)
                    self.module(member)
            elif inspect.isfunction(member) and member not in self._seen:
                self._seen.add(member)
                functions[f"{module.__name__}.{name}"] = member
        for label, function in functions.items():
            self._call(label, function)

    def _call(self, label: str, function: Callable[..., object], is_public: bool = True) -> None:
        """With each sample of the required arguments, and then with each choice of each option."""
        parameters = inspect.signature(function).parameters
        named = [p for p in parameters.values() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        required = [p.name for p in named if p.default is p.empty]
        if not required and "store" in parameters:  # a small store is quicker than the shipped one
            required = ["store"]
        if not is_public and (len(named) < len(parameters) or set(required) - {"path"}):
            return
        if unknown := set(required) - set(self._samples):
            self.refused[label] = f"there is no sample for {', '.join(sorted(unknown))}"
            return
        given = {"z": ("x", "m")} if "z" in parameters and "z" not in required else {}
        fuller = [p.name for p in named if p.name in (*required, *_MAY_BE_NEEDED)]
        calls = [
            partial(function, **given, **dict(zip(names, values, strict=True)))
            for names in dict.fromkeys((tuple(fuller), tuple(required)))
            for values in product(*(self._samples[name] for name in names))
        ]
        results = [self._attempt(label, call) for call in calls]
        for result in results:
            self._result(result)
        if label in self.passed and all(result is None for result in results):
            made = inspect.signature(function).return_annotation
            self.behind_extras.add(str(getattr(made, "__name__", made)))
        choices = (each for p in parameters.values() for each in _choices(p.name, p.annotation))
        for name, value in (each for each in choices if each[0] == "method" or not self._quick):
            option = f"{label}({name}={value!r})"
            for call in calls:
                if option not in self.passed:
                    self._result(self._attempt(option, partial(call, **{name: value})))
            self.refused.pop(option, None)  # a choice need not suit the samples

    def _result(self, result: object) -> None:
        """Print it, and try each member that no such result has passed yet."""
        for part in result[:1] if isinstance(result, tuple) else ():
            self._result(part)
        if not (kind := type(result)).__module__.startswith(PACKAGES):
            return
        for name in ("__repr__", *_members(kind)):
            if (label := f"{kind.__name__}.{name}") in self.passed or label in self._seen:
                continue
            self._seen.add(label)
            if inspect.isfunction(getattr(kind, name)):
                self._call(label, getattr(result, name), kind in self._public)
            else:
                self._result(self._attempt(label, partial(getattr, result, name)))
            self._seen.discard(label)
        for value in list(getattr(result, "__dict__", {}).values()):
            if isinstance(value, tuple):
                self._result(value)

    def _attempt(self, label: str, call: Callable[[], object]) -> object:
        result = None
        try:
            result = call()
        except MissingExtraError as error:
            if not self._names_an_extra(str(error)):
                self.faults[label] = f"there is no such extra: {error}"
        except Exception as error:
            is_refusal = isinstance(error, ValueError) or type(error).__module__.startswith(PACKAGES)
            (self.refused if is_refusal else self.faults)[label] = f"{type(error).__name__}: {error}"
            return None
        self.passed.add(label)
        return result

    def _names_an_extra(self, text: str) -> bool:
        found = re.search(r"extra \[(.+?)\]", text)
        return found is not None and {*found[1].split(",")} <= self._extras

    def commands(self) -> None:
        for line in COMMANDS:
            self._judge(f"medtest {line}", *_medtest(line))
        for start in ("", "store "):
            offered = _medtest(f"{start}unknown")[1].partition("choose from")[2].partition(")")[0]
            for name in re.findall(r"[\w-]+", offered) or ["(none were listed)"]:
                self._judge(f"medtest {start}{name} --help", *_medtest(f"{start}{name} --help"))
                if not any(line.startswith(start + name) for line in COMMANDS):
                    self.refused[f"medtest {start}{name}"] = "it has no line in COMMANDS"
        for line in () if self._quick else SCRIPTS:
            script, *options = line.split()
            done = subprocess.run([sys.executable, CLONE / "scripts" / script, *options], capture_output=True)
            self._judge(line, done.returncode, done.stderr.decode(errors="replace"))

    def _judge(self, label: str, status: int, errors: str) -> None:
        if "Traceback" in errors or (status and not self._names_an_extra(errors)):
            self.faults[label] = f"exit status {status}: {errors}"
        self.passed.add(label)


def _members(kind: type) -> list[str]:
    """The public methods and properties that our own classes give it, but for other ways to construct it."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith(PACKAGES)]
    members = {name: value for base in reversed(ours) for name, value in vars(base).items()}
    return [
        name
        for name, value in members.items()
        if name[0] != "_" and hasattr(value, "__get__") and not isinstance(value, classmethod | staticmethod)
    ]


def _choices(name: str, annotation: Any) -> Iterator[tuple[str, object]]:
    """Each value that an annotation lists for an option, or for the options that it gathers."""
    if is_typeddict(annotation):
        yield from (each for item in annotation.__annotations__.items() for each in _choices(*item))
    elif annotation is bool:
        yield from ((name, True), (name, False))
    elif get_origin(annotation) is Literal:
        yield from ((name, value) for value in get_args(annotation))
    else:
        yield from (each for part in get_args(annotation) for each in _choices(name, part))


def _medtest(line: str) -> tuple[int, str]:
    with redirect_stdout(io.StringIO()), redirect_stderr(errors := io.StringIO()):
        return import_module("medtest.cli").main(line.split()), errors.getvalue()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="leave out the scripts, and most choices of options"
    )
    quick = parser.parse_args().quick
    if any(Path().iterdir()):
        parser.error("run this in an empty folder: it writes files there")
    warnings.simplefilter("ignore")
    os.environ.pop("MEDTEST_STORE", None)
    import_module("medtest.stores").publish(CLONE / "tests" / "fixtures" / "format-1", "tables")
    trial = Trial(quick=quick)
    for package in PACKAGES:
        trial.module(import_module(package))
    trial.commands()
    untried = {
        name: f"never ran: {why}"
        for name, why in trial.refused.items()
        if name not in trial.passed and name.partition(".")[0] not in trial.behind_extras
    }
    for name, fault in (faults := untried | trial.faults).items():
        print(ascii(f"{name}: {fault}")[1:-1])
    print(f"{len(trial.passed - set(faults))} uses work or name their extra, and {len(faults)} do not.")
    return 1 if faults else 0


if __name__ == "__main__":
    raise SystemExit(main())
