"""The keywords that the plots take through `**options`, which their signatures do not show."""

import medtest
from tests.released.parts._inputs import many_pairs, pairs


def pictures():
    from matplotlib.figure import Figure

    plots, axes = medtest.plots, lambda: Figure().add_subplot()
    test = {"alpha": 0.05, "method": "joint", "randomize": False}
    test |= dict.fromkeys(("loss", "d", "islands", "table", "store", "version"))
    screen = {"alpha": 0.1, "control": "fwer", "df": 50, "inflation": (1.1, 1.1), "tests": 100}
    drawn = {
        "region": plots.region(*pairs(), ax=axes(), resolution=None, rng=None, **test),
        "power_surface": plots.power_surface(ax=axes(), **test),
        "screen": plots.screen(*many_pairs(100), ax=axes(), **screen),
    }
    return {name: type(ax).__name__ for name, ax in drawn.items()}
