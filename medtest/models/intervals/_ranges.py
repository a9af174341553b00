"""The least and the greatest product of the coordinates over a unit ball.

In the plane, turn the axes by 45°: u·v = (s² − d²)/2. The greatest s² − d² on the unit circle about (A, B) is
a trust-region problem. It lies at (A + A/t, B − B/(t + 2)) for the one t ≥ 0 that puts this point on the
circle, and Newton's method on the inverse of the step's length rises to that t from below. The least is the
same with s and d exchanged.

In space, the greatest product maximises a sum of logarithms, and so does the least where the ball reaches
across a plane. Where it does not, the problem is not convex: the ball is cut into discs, which are searched.
"""

import numpy as np

from lookup.inputs import Floats

_ROOT_HALF = float(np.sqrt(0.5))
_STEPS_FOR_ALL, _MOST_STEPS, _TOLERANCE = 2, 60, 1e-4
"""The step after a relative change of 1e-4 leaves 1e-8, and the product is flat in t at its extremes."""
_HALVINGS, _ZOOMS, _SLICES = 28, 6, np.linspace(-1, 1, 13)


def product_range(centres: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest product about each column of `centres`: two or three finite numbers ≥ 0."""
    if len(centres) == 2:
        return _over_disc(centres[0], centres[1])
    ordered = np.sort(centres, axis=0)
    least, clear = -_greatest_in_space(-ordered[0], ordered[1:]), ordered[0] >= 1
    least[clear] = _search_slices(ordered[:, clear])
    return least, _greatest_in_space(ordered[0], ordered[1:])


def _over_disc(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    high, low = np.maximum(x, y), np.minimum(x, y)
    s, d = (high + low) * _ROOT_HALF, (high - low) * _ROOT_HALF
    out, back = _offsets(d, s)
    least = (high + (out - back)) * (low - (out + back))
    out, back = _offsets(s, d)
    return least, (high + (out - back)) * (low + (out + back))


def _offsets(grown: Floats, shrunk: Floats) -> tuple[Floats, Floats]:
    """How far the extreme lies out along the first turned axis and back along the second, each over √2."""
    grown = np.maximum(grown, 1e-100)
    t = np.maximum(grown, np.hypot(grown, shrunk) - 2)
    for _ in range(_STEPS_FOR_ALL):
        t += _newton(grown, shrunk, t)
    rows = np.arange(len(t))
    for _ in range(_MOST_STEPS):
        change = _newton(grown[rows], shrunk[rows], t[rows])
        t[rows] += change
        if not len(rows := rows[change > _TOLERANCE * t[rows]]):
            break
    out, back = grown / t, shrunk / (t + 2)
    scale = _ROOT_HALF / np.sqrt(out * out + back * back)
    return out * scale, back * scale


def _newton(grown: Floats, shrunk: Floats, t: Floats) -> Floats:
    first, second = (grown / t) ** 2, (shrunk / (t + 2)) ** 2
    squared = first + second
    return np.asarray(squared * (np.sqrt(squared) - 1) / (first / t + second / (t + 2)))


def _greatest_in_space(first: Floats, others: Floats) -> Floats:
    """The greatest product of three, by bisection. There each coordinate times its offset is the same."""
    step, reach = (np.clip(-first, 0, 1) + 1) / 2, (1 - np.clip(-first, 0, 1)) / 2
    for _ in range(_HALVINGS):
        shared = np.maximum(step * (first + step), 1e-300)
        steps = 2 * shared / (others + np.sqrt(others * others + 4 * shared))
        spent = (steps * steps).sum(axis=0)
        reach /= 2
        step += np.copysign(reach, 1 - step * step - spent)
    return np.asarray((first + np.sqrt(1 - spent)) * (others + steps).prod(axis=0))


def _search_slices(ordered: Floats) -> Floats:
    """The least product where it is not negative. The slices cut the largest coordinate."""
    x, y, z = ordered[:, :, None]
    middle, reach = np.full_like(z, -np.pi / 8), np.pi / 8
    for _ in range(_ZOOMS):
        angles = middle + reach * _SLICES
        radius = np.cos(angles)
        least, _most = _over_disc((x / radius).ravel(), (y / radius).ravel())
        values = least.reshape(angles.shape) * (z + np.sin(angles)) * radius**2
        middle = np.take_along_axis(angles, values.argmin(axis=1, keepdims=True), axis=1)
        reach *= _SLICES[1] - _SLICES[0]
    return np.asarray(values.min(axis=1))
