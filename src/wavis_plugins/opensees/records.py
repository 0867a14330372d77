"""Checking that a script applies a record as the ground motion that it is."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from wavis_plugins import ScaledRecord
from wavis_plugins.contracts import Rejection
from wavis_plugins.opensees.watch import Watch
from wavis_plugins.toolkit import Array, ModelInputError, end_of_strong_motion

# In m, cm, mm, feet and inches, per second squared.
GRAVITIES = (9.81, 981.0, 9810.0, 32.2, 386.2)
GRAVITY_WITHIN = 0.005
# A variable so near to 1 may be a model's uncertainty, and no intensity.
NEARLY_ONE = 0.02
# Of the peak, for a series that a script has written out with few digits.
SAME_SHAPE_WITHIN = 1e-3
# A list with fewer entries is no ground motion.
SHORTEST_MOTION = 50


def require_step(watch: Watch, record: ScaledRecord) -> None:
    """Stop the study unless the script gives the record its own time step."""
    own = [each for each in watch.series if len(each.values) == record.steps or _scale(each.values, record)]
    steps = [float(np.median(np.diff(each.times))) for each in own]
    if steps and not any(math.isclose(step, record.dt, rel_tol=1e-3) for step in steps):
        raise ModelInputError(
            f"the record {record.name} has a time step of {record.dt:g} s, and the script gives its series "
            f"{steps[0]:g}. Replace that number by {{{{record.dt}}}}, with an entry in places"
        )


def of_length(watch: Watch, record: ScaledRecord) -> Iterator[Rejection]:
    """The doubt counts only for a call that is safe, since a script may stop at a failure."""
    if 0 < watch.shaken_until < end_of_strong_motion(record.motion) and not watch.divergence:
        yield Rejection(
            "ends-early",
            "An analysis ends before its record's strong motion does, while a limit state has not yet "
            "failed. Replace its length by {{record.duration}} or {{record.steps}}, with an entry in places. "
            'If the script stops at a collapse, have it raise an error there, and set on_error = "collapse".',
        )


def of_use(watch: Watch, record: ScaledRecord, intensities: Collection[float]) -> Iterator[Rejection]:
    """`intensities` are the numbers by which the study may have scaled the record."""
    for series, kind, factor in watch.motions:
        if not (scale := _scale(series.values, record)):
            continue
        if kind != "acceleration":
            yield Rejection(
                "record-not-acceleration",
                f"A record holds accelerations, and the script imposes it as a {kind}. Give the series to "
                "groundMotion or UniformExcitation with -accel.",
            )
        whole = abs(scale * series.factor * factor)
        units = [whole / abs(each) for each in (1.0, *intensities) if each]
        if any(map(_is_gravity, units)):
            continue
        if any(_is_gravity(math.sqrt(unit)) for unit in units):
            yield Rejection(
                "gravity-twice",
                f"The record, which is in g, is multiplied by {whole:.4g} in all, so the acceleration of "
                f"gravity is applied twice. The series has the factor {series.factor:.4g}, and its pattern "
                f"{factor:.4g}. Leave gravity out of the place, as in {{{{sa}}}} for {{{{9.81 * sa}}}}.",
            )
        elif whole < 1 + GRAVITY_WITHIN and any(map(_is_one, units)):
            yield Rejection(
                "wrong-scale",
                f"The record is in g, and is multiplied by {whole:.4g} in all, so the acceleration of "
                "gravity is left out. Give its series a factor in the script's units, as in {{9.81 * sa}}.",
            )
        elif _is_scaled_again(watch, whole, factor, intensities):
            yield Rejection(
                "wrong-scale",
                f"The study scales the record, and the script's pattern multiplies it again by {factor:.4g}, "
                "so it shakes the model at another intensity. Set that factor to 1, and have the place give "
                "the series its whole factor, as in {{9.81 * sa}}.",
            )


def _is_scaled_again(watch: Watch, whole: float, factor: float, intensities: Collection[float]) -> bool:
    """Whether the series has an intensity already, and its pattern a fixed factor besides.

    Factors that share the record among directions, by an angle or by a rule such as 100% and 30%, are sound.
    """
    factors = [abs(motion.factor) for motion in watch.motions]
    if not factor or _is_one(max(factors)) or _is_one(math.hypot(*factors)):
        return False
    varied = [abs(each) for each in intensities if each and not math.isclose(each, 1, rel_tol=NEARLY_ONE)]
    units = [whole / abs(factor) / each for each in varied]
    is_variable = any(
        _is_one(abs(factor) / each) or _is_gravity(abs(factor) / each) for each in intensities if each
    )
    return not is_variable and any(_is_one(unit) or _is_gravity(unit) for unit in units)


def of_copies(
    watch: Watch, record: ScaledRecord, values: Mapping[str, Any], old: Collection[str]
) -> Rejection | None:
    """Find a ground motion that g is worked out from, and that is not the one which shakes the model.

    `values` are those of the script's names that g's own come from. The `old` ones among them went into the
    text that the record has replaced.
    """
    applied = [abs(_scale(s.values, record) * s.factor * factor) for s, _, factor in watch.motions]
    factors = [1.0, *(abs(each) for each in values.values() if isinstance(each, int | float) and each)]
    copies = {name: abs(_scale(motion, record)) for name, motion in _motions_among(values)}
    ratios = [
        whole / scale / each for whole in applied for scale in copies.values() if scale for each in factors
    ]
    is_scaled_alike = any(_is_one(x) or _is_gravity(x) for x in ratios)
    for name, scale in copies.items():
        if scale and any(applied) and not is_scaled_alike:
            holds = "the record without the factor of the series"
        elif not scale and name in old:
            holds = "the script's own motion"
        else:
            continue
        return Rejection(
            "old-motion",
            f"The study puts a record into the script's series, but what g reads is worked out from {name}, "
            f"which holds {holds}. Read the response by a query instead. The total acceleration under the "
            "UniformExcitation pattern 1 is peak(abs(nodeAccel(node, direction) + getLoadFactor(1))).",
        )
    return None


def _motions_among(values: Mapping[str, Any]) -> Iterator[tuple[str, Array]]:
    """Give each long list of numbers, but for those that rise in even steps, as times do."""
    for name in sorted(values):
        with suppress(TypeError, ValueError):
            numbers = np.asarray(values[name], float)
            if numbers.size >= SHORTEST_MOTION and not np.allclose(np.diff(numbers.ravel(), 2), 0):
                yield name, numbers.ravel()


def _is_one(number: float) -> bool:
    return math.isclose(number, 1, rel_tol=GRAVITY_WITHIN)


def _is_gravity(number: float) -> bool:
    return any(math.isclose(number, gravity, rel_tol=GRAVITY_WITHIN) for gravity in GRAVITIES)


def _scale(values: Array, record: ScaledRecord) -> float:
    """Give the multiple of the record that the values are, zeros at their ends aside, or else 0."""
    given, own = np.trim_zeros(values), np.trim_zeros(record.values)
    if len(given) != len(own) or not len(own):
        return 0.0
    scale = float(given @ own / (own @ own))
    return scale if np.abs(given - scale * own).max() <= SAME_SHAPE_WITHIN * np.abs(given).max() else 0.0
