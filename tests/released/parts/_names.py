"""The public names of the packages, and the flags of the commands."""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import runpy
import sys
from unittest import mock

import lookup
from tests.released.parts._inputs import ROOT
from tests.released.parts._running import command

_MODULES = ("lookup", "lookup.plots", "solver", "medtest", "medtest.plots", "medtest.stores")
_INTERNAL = {
    *(("Analysis", name) for name in ("of", "row_names")),
    *(("PathFit", name) for name in ("of", "from_estimates", "last_columns", "insignificant")),
    *(("Scan", name) for name in ("decisions", "row_names")),
    ("Study", "load"),
}
"""Members that the reference leaves out, because only medtest's own modules use them."""


def names():
    """The parameters of each public function, and the members of each public class."""
    found = {}
    for module in map(importlib.import_module, _MODULES):
        found |= {f"{module.__name__}.{name}": _describe(getattr(module, name)) for name in module.__all__}
    listing = lookup.tables(version=1)
    return found | {"listing": _describe(type(listing)), "listed table": _describe(type(listing[0]))}


def _describe(thing):
    if not callable(thing):
        return {}
    if not inspect.isclass(thing):
        parameters = inspect.signature(thing).parameters.values()
        return {
            "positional": [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD],
            "defaults": {p.name: repr(p.default) for p in parameters if p.default is not p.empty},
            "required": [
                p.name
                for p in parameters
                if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
            ],
        }
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    declared = [name for base in thing.__mro__ for name in inspect.get_annotations(base)]
    members = {
        name
        for name in [*dir(thing), *fields, *declared]
        if name[0] != "_" and (thing.__name__, name) not in _INTERNAL
    }
    bases = {base.__name__ for base in thing.__mro__ if base is thing or _is_public(base)}
    return {"members": sorted(members), "bases": sorted(bases)}


def _is_public(base):
    """A base class of ours is a working, unless one of the public modules offers it."""
    ours = base.__module__.split(".")[0] in _MODULES
    return not ours or any(base.__name__ in importlib.import_module(name).__all__ for name in _MODULES)


def flags():
    """The options of every command and script, each with the words that it takes."""
    programs = {name: command(name) for name in ("medtest", "medtest-solve")}
    for name in ("solve.py", "build_artifacts.py", "reproduce_paper.py"):
        programs[name] = lambda name=name: runpy.run_path(str(ROOT / "scripts" / name), run_name="__main__")
    found = {}
    for name, program in programs.items():
        with (
            mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse,
            mock.patch.object(sys, "argv", [name, "--help"]),
            mock.patch.object(sys, "path", list(sys.path)),
            contextlib.suppress(SystemExit),
        ):
            parse.side_effect = SystemExit
            program()
        found |= _options(name, parse.call_args.args[0])
    return found


def _options(name, parser):
    found = {name: {}}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for word, inner in action.choices.items():
                found |= _options(f"{name} {word}", inner)
        found[name] |= {flag: sorted(action.choices or ()) for flag in action.option_strings}
    return found
