"""An option is declared once, and all else follows."""

import argparse
import inspect

import pytest

import medtest
from medtest.analysis import MediateOptions
from medtest.cli._main import parse
from medtest.cli._options import add_flags, given
from medtest.options import ColumnName, Number, keywords_of
from medtest.study import ModelOptions


class Extended(ModelOptions):
    trim: Number = Number(
        "the share to trim", group="new", default=0.1, allowed=lambda share: share < 0.5, wanted="below 0.5"
    )
    centre: ColumnName = ColumnName("the study centre", group="new")


@keywords_of(Extended)
def analyse(data, options):
    """Parameters
    ----------
    {options}
    """
    return options


def test_a_new_field_gives_the_keyword_the_help_the_check_and_the_flag():
    assert inspect.signature(analyse).parameters["trim"].default == 0.1
    assert "trim : float, default 0.1\n    The share to trim." in analyse.__doc__
    with pytest.raises(ValueError, match=r"trim.*below 0\.5.*\b2"):
        analyse(None, exposure="x", outcome="y", trim=2)
    with pytest.raises(TypeError, match=r"'trimm'.*'trim'"):
        analyse(None, exposure="x", outcome="y", trimm=0)
    with pytest.raises(TypeError, match="'outcome'"):
        analyse(None, exposure="x")
    add_flags(parser := argparse.ArgumentParser(), Extended)
    args = parser.parse_args(["--exposure", "x", "--outcome", "y", "--trim", "0.2", "--centre", "c"])
    assert analyse(data=None, **given(args, Extended)).stated() == {
        "exposure": "x",
        "outcome": "y",
        "trim": 0.2,
        "centre": "c",
    }
    assert "the share to trim; default 0.1" in parser.format_help()


def test_every_option_of_mediate_is_described_and_has_its_flag():
    parameters = list(inspect.signature(medtest.mediate).parameters)
    assert parameters == ["data", *MediateOptions.settings]
    assert all(f"\n{name} : " in medtest.mediate.__doc__ for name in parameters)
    flags = vars(parse(["fit", "a.csv", "--exposure", "x", "--outcome", "y"]))
    assert set(MediateOptions.settings) - set(flags) == {"names", "progress", "table"}
