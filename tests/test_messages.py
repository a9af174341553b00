"""The words that users read: messages name options through `Option`, and `help()` is complete."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import lookup
import medtest
from medtest.analysis import MediateOptions, ScanOptions
from medtest.io import StudyFileOptions

ROOT = Path(__file__).parents[1]
KEYWORDS = {name for options in (MediateOptions, ScanOptions, StudyFileOptions) for name in options.settings}
KEYWORDS |= {"width", "height", "dpi", "limit", "top", "kind", "control", "parameters"}
# A call such as solver.solve(alpha=0.1) is always Python, and other programs have their own flags.
QUOTED = re.compile(r"\w\([^()]*\)|\b(medtest-solve|plink|pip) [^`]*")
MAY_SPELL = {
    "lookup/messages/_options.py": "the speller itself",
    "lookup/regions/_spec.py": "describes a table, in the same words everywhere",
    "lookup/store/_selection.py": "composes a command line of medtest-solve",
}
STEPS_OF_THE_PIPELINE = {"Analysis.of", "Estimates.of", "PathFit.from_estimates", "Study.load"}
"""Their arguments are of private types, so that no program can call them."""


def texts(tree):
    """The line and text of each string but the docstrings, with {} for what an f-string fills in."""
    skipped = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            skipped.update(node.values)
            yield node.lineno, "".join(p.value if isinstance(p, ast.Constant) else "{}" for p in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in skipped:
            yield node.lineno, node.value


def faults(source, *, command_only=False):
    tree = ast.parse(source)
    for line, text in texts(tree):
        text = QUOTED.sub("", text)
        if not command_only and re.search(r"(?<![\w-])--[a-z]", text):
            yield f"{line}: a flag in {text!r:.80}"
        named = re.findall(r"(?<![\w'\"])(\w+|\{\})=(?!=)", text) if " " in text else ()
        if set(named) & {*KEYWORDS, "{}"}:
            yield f"{line}: a keyword in {text!r:.80}"
    for node in ast.walk(tree):
        imported = isinstance(node, ast.ImportFrom) and node.module == "warnings"
        if imported or (isinstance(node, ast.Attribute) and ast.unparse(node) == "warnings.warn"):
            yield f"{node.lineno}: warnings.warn"


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ('raise ValueError("use --no-islands")', 1),
        ('note = f"give tests={count} or drop it"', 1),
        ('note = f"{name}={value!r} does not apply"', 1),
        ('warnings.warn("odd")', 1),
        ("from warnings import warn", 1),
        ('"""A docstring may say alpha=0.1 or --alpha."""', 0),
        ("""note = f"give {Option('tests', 5)}, or run solver.solve(alpha=0.1)" """, 0),
    ],
)
def test_what_counts_as_a_fault(source, count):
    assert len(list(faults(source))) == count


def test_no_message_spells_an_option_by_hand_and_every_warning_goes_through_warn():
    found = []
    for path in (path for package in ("lookup", "medtest") for path in (ROOT / package).rglob("*.py")):
        name = path.relative_to(ROOT).as_posix()
        for fault in faults(path.read_text(encoding="utf-8"), command_only=name.startswith("medtest/cli/")):
            if name != "lookup/messages/_notes.py" and (name not in MAY_SPELL or "warnings.warn" in fault):
                found.append(f"{name}:{fault}")
    assert not found, "\n".join(found)


def public_functions():
    for module in (lookup, medtest, medtest.plots, medtest.stores):
        for name in module.__all__:
            member = getattr(module, name)
            own = inspect.getmembers(member, callable) if inspect.isclass(member) else [("", member)]
            for method, function in own:
                is_ours = (getattr(function, "__module__", None) or "").startswith(("lookup", "medtest"))
                if is_ours and inspect.isroutine(function) and not method.startswith("_"):
                    yield function


def test_help_lists_every_parameter_and_what_is_returned():
    functions, gaps = set(public_functions()), []
    assert {medtest.scan, medtest.plots.screen, medtest.MediationResult.summary} <= functions
    for function in (own for own in functions if own.__qualname__ not in STEPS_OF_THE_PIPELINE):
        parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function) or "", flags=re.MULTILINE)
        sections, signature = dict(zip(parts[1::2], parts[2::2], strict=True)), inspect.signature(function)
        entries = re.findall(r"^[\w*][^:\n]*", sections.get("Parameters", ""), re.MULTILINE)
        listed = {word.strip(" *") for entry in entries for word in entry.split(",")}
        lacking = [name for name in signature.parameters if name not in {*listed, "self"}]
        if signature.return_annotation is not None and not {"Returns", "Yields"} & set(sections):
            lacking.append("Returns")
        gaps += [f"{function.__module__}.{function.__qualname__}: {', '.join(lacking)}"] * bool(lacking)
    assert not gaps, "\n".join(sorted(gaps))
