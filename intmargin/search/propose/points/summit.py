"""Local search for the point of a fixed box at which a sensor reads highest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from intmargin.arithmetic.rounding import Floats
from intmargin.clock import tick
from intmargin.search.propose.points.instability import Reading, Sensor
from intmargin.search.propose.points.precise import climb
from intmargin.search.propose.points.rays import Rays

# The measures at the nominal point that each give a start, and the seeded corners beside those.
_MEASURES, _CORNERS = 6, 4


class _Highest(Sensor):
    def __init__(self, whole: Sensor) -> None:
        self._whole = whole

    def _measure(self, y: Floats) -> Reading:
        tick()
        if (reading := self._whole.read(y)) is None:
            raise np.linalg.LinAlgError
        k = [reading.excess.argmax()]
        return Reading(reading.excess[k], reading.gradient[k])

    def height(self, y: Floats) -> float:
        reading = self.read(y)
        return -np.inf if reading is None else float(reading.excess[0])


def _towards_corners(top: _Highest, rays: Rays, size: float, y: Floats, steps: int) -> Floats:
    """Step towards the corner that the gradient points to, for as long as that gains."""
    for _ in range(steps):
        if (reading := top.read(y)) is None:
            break
        step, height = rays.steepest(reading.gradient[0]).at(size) - y, reading.excess[0]
        if not reading.gradient[0] @ step > 1e-10 * abs(height):
            break
        trials = (y + step / 4**k for k in range(6))
        if (better := next((x for x in trials if top.height(x) > height), None)) is None:
            break
        y = better
    return y


def summit(sensor: Sensor, rays: Rays, starts: Sequence[Floats] = (), size: float = 1.0) -> Floats:
    """Return the highest point that is found from some starts, or else from the usual ones."""
    layout, top = rays.layout, _Highest(sensor)
    if not starts:
        origin, random = np.zeros(layout.length), np.random.default_rng(0)
        reading = sensor.read(origin)
        slopes = [*reading.gradient[np.argsort(-reading.excess)[:_MEASURES]]] if reading else []
        slopes += [*random.standard_normal((_CORNERS, layout.length))]
        corners = (rays.steepest(slope).at(size) for slope in slopes)
        starts = [*{y.tobytes(): y for y in (origin, *corners)}.values()]
    y = max((_towards_corners(top, rays, size, y, 4) for y in starts), key=top.height)
    is_real = np.arange(layout.length) < layout.count
    lower, upper = (rays.steepest(sign * is_real * 1.0).at(size) for sign in (-1, 1))
    for _ in range(3 if layout.length else 0):
        before = top.height(y := _towards_corners(top, rays, size, y, 40))
        ends = np.where(is_real, lower, y), np.where(is_real, upper, y)
        y = max([y, climb(top, y, *ends, 60)], key=top.height)
        if not top.height(y) - before > 1e-10 * abs(before):
            break
    return y
