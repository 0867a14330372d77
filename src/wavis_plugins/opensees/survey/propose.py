"""A first study of a script: one run to see what it does, and one more for each number's effect."""

import math
import re
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from wavis_plugins.errors import ModelError, StudyError
from wavis_plugins.host.proposal import Candidate, Proposal, Trials
from wavis_plugins.host.remarks import remarks
from wavis_plugins.opensees.language import Session
from wavis_plugins.opensees.replacements import Replacements
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.series import Series
from wavis_plugins.opensees.survey.candidates import candidates, may_be_a_tag
from wavis_plugins.opensees.survey.response import Response, Surveyor
from wavis_plugins.opensees.survey.roles import COV, GEOMETRY_COV, Roles
from wavis_plugins.opensees.watch import Watch
from wavis_plugins.sandbox.mirror import Mirror
from wavis_plugins.sandbox.scratch import own_files_read

BY_HAND = "Run `wavis init` with no script, and edit the file that it writes"
MOST_CHOSEN = 8
NUDGE = 0.05
# A smaller effect is the solver's own tolerance.
LEAST_EFFECT = 1e-3
GUESSED_EFFECT = 0.3
# A nudged run may take this many times as long as the first, and some seconds more.
SLOWEST, SPARE_SECONDS = 4, 10
LIMIT_FACTOR = 1.5
# That factor stands unless it is outside this range, in standard deviations. Then the middle one is taken.
USEFUL_BETAS = (2, 3.5, 6)


class Findings(NamedTuple):
    responses: list[Response]
    assigned: dict[str, float]
    divergence: str | None
    data_files: list[Path]
    series: list[Series]
    shaken_until: float
    time_step: float
    excitation_factor: float
    storey_height: float | None


class Fixed(NamedTuple):
    """Places, with their variables' values, that hold in every run."""

    places: Sequence[dict[str, Any]] = ()
    values: Mapping[str, Any] = {}


class Trial:
    """An evaluator that does one of several things with the script."""

    isolated = True

    def __init__(self, script: Script, action: Callable[[int], float]) -> None:
        self.folder, self.fresh, self.warm_up = (
            script.folder,
            script.language.needs_a_fresh_process,
            script.warm_up,
        )
        self._action = action

    def __call__(self, trial: float) -> float:
        return self._action(int(trial))


def surveyed(script: Script, trials: Trials) -> tuple[Findings, float]:
    """With the seconds that the run took."""
    name = script.project.script.path.name
    [first] = trials(Trial(script, lambda _: _survey(script)), 1, f"Running {name}")
    if first.values is None:
        raise ModelError(f"{name} does not run: {first.message}")
    return first.findings, first.seconds


def propose(
    script: Script, trials: Trials, seconds: float, survey: tuple[Findings, float], fixed: Fixed
) -> Proposal:
    (found, took), name = survey, script.project.script.path.name
    offered = [
        each for each in candidates(script, found.assigned, found.data_files) if _is_free(script, each, fixed)
    ]
    if not offered:
        raise StudyError(f"{name} has no number that could vary. {BY_HAND}")
    for response in found.responses:
        request = Request(response.formula, checks_convergence=not found.divergence)
        size, effects = _measured(
            script, request, offered, fixed, trials, seconds, SLOWEST * took + SPARE_SECONDS
        )
        may_move = len(effects) < len(offered) or any(
            abs(each or 0) > LEAST_EFFECT for each in effects.values()
        )
        if size and may_move:
            measured = [
                replace(c, effect=effects.get(c.name)) for c in offered if effects.get(c.name, 0) is not None
            ]
            proposal = _proposal(response, size, measured, found.divergence)
            doubts = _doubts(
                script, Request(proposal.g, checks_convergence=not found.divergence), fixed, trials
            )
            if "drift" in response.words and any(each.cov == GEOMETRY_COV for each in proposal.chosen):
                doubts.append(
                    "The storeys' heights in g are fixed numbers. If a variable sets one, put it there."
                )
            return replace(proposal, warnings=[*proposal.warnings, *doubts])
    raise StudyError(f"{name} has no displacement or result that its numbers change. {BY_HAND}")


def _is_free(script: Script, candidate: Candidate, fixed: Fixed) -> bool:
    """Whether no fixed place has taken its name or its number."""
    assigned = (re.findall(r"\w+", place["text"].removeprefix("set "))[0] for place in fixed.places)
    with suppress(StudyError):
        script.places([*fixed.places, dict(candidate.place)] if candidate.place and fixed.places else [])
        return candidate.name not in {*assigned, *fixed.values}
    return False


def _doubts(script: Script, request: Request, fixed: Fixed, trials: Trials) -> list[str]:
    """What `check` would say of the g that is proposed."""

    def noticed(_: int) -> float:
        script.margins(request, script.places([*fixed.places]), fixed.values)
        remarks().findings = sorted(remarks().notices)
        return 0

    [trial] = trials(Trial(script, noticed), 1, "Trying g")
    return trial.findings or []


def _survey(script: Script) -> float:
    constants = script.constants
    replacements = Replacements(script.language, constants, dict.fromkeys(constants.first))
    worked_out = [name for name, site in constants.first.items() if site.assignment.value.reads]

    def surveying(watch: Watch, session: Session, mirror: Mirror) -> Surveyor:
        return Surveyor(watch, lambda: session.names(worked_out))

    with script.ran(surveying, replacements, {}) as (surveyor, watch, *_):
        results = [
            name for name in worked_out if isinstance(value := surveyor.values.get(name), float) and value
        ]
        last = [Response(f"abs({name})", f"the script's {name}") for name in results[:-3:-1]]
        modal = [Response("2 * pi / sqrt(min(eigen(1)))", "the first period")] * watch.has_modes
        numbers = {
            name: value for name, value in replacements.assigned.items() if isinstance(value, int | float)
        }
        moved = surveyor.responses(
            stops_at_a_displacement=Roles(script.language.sources).stops_at_a_displacement
        )
        remarks().findings = Findings(
            [*moved, *modal, *last],
            numbers,
            watch.divergence.words if watch.divergence else None,
            own_files_read(),
            watch.series,
            watch.shaken_until,
            watch.shaken_until / max(watch.transient_steps, 1),
            watch.excitation_factor,
            surveyor.storey_height,
        )
    return 0


def _measured(
    script: Script,
    request: Request,
    offered: Sequence[Candidate],
    fixed: Fixed,
    trials: Trials,
    seconds: float,
    timeout: float,
) -> tuple[float | None, dict[str, float | None]]:
    """The response, and the effects that there was time for. None is for a number that cannot be nudged."""

    # Here, since a worker would look for their files in its own copy of the folder.
    places = [
        script.places([*fixed.places, *([dict[str, Any](each.place)] if each and each.place else [])])
        for each in [None, *offered]
    ]

    def nudged(number: int) -> float:
        changed = {each.name: each.value * (1 + NUDGE) for each in offered[number - 1 : number]}
        return float(script.margins(request, places[number], {**fixed.values, **changed})["g"])

    values: dict[int, Any] = {}
    deadline = time.monotonic() + seconds
    with closing(trials(Trial(script, nudged), len(offered) + 1, "Measuring effects", timeout)) as results:
        for trial in results:
            values[trial.number] = trial.values and trial.values["g"]
            if 0 in values and (not values[0] or time.monotonic() > deadline):
                break
    size = values.pop(0)
    if not size or not math.isfinite(size):
        return None, {}
    return size, {
        offered[n - 1].name: None if g is None else (g / size - 1) / NUDGE for n, g in values.items()
    }


def _proposal(response: Response, size: float, offered: list[Candidate], divergence: str | None) -> Proposal:
    moving = [each for each in offered if each.effect is not None and abs(each.effect) > LEAST_EFFECT]
    moving.sort(key=lambda each: -abs(each.effect or 0) * each.cov)
    unmeasured = [each for each in offered if each.effect is None and not may_be_a_tag(each)]
    idle = [each for each in offered if each.effect is not None and each not in moving and not each.place]
    chosen = [*moving, *(each for each in unmeasured if each.cov == COV and isinstance(each.value, float))][
        :MOST_CHOSEN
    ]
    if not chosen:
        raise StudyError(f"none of the script's numbers changes {response.words}. {BY_HAND}")
    spread = math.hypot(*(each.cov * (each.effect or GUESSED_EFFECT) for each in chosen))
    nearest, middle, furthest = USEFUL_BETAS
    factor = LIMIT_FACTOR
    if not nearest * spread <= math.log(factor) <= furthest * spread:
        factor = math.exp(middle * min(spread, 0.5))
    digits = 3 + max(0, -math.floor(math.log10(10 * (factor - 1))))
    limit = f"{size / factor if response.is_capacity else size * factor:.{digits}g}"
    warnings = []
    if response.demand and size < response.demand:
        limit = f"{response.demand:g}"
        warnings.append(
            f"As the script stands, the structure takes only {size:.0%} of its load: {divergence}. So g is "
            "the load factor that is reached, less 1, and pf will be near 1. If the script is meant to "
            "load it until it collapses, put the real load's factor in place of that 1."
        )
    elif divergence:
        warnings.append(
            f"As the script stands, {divergence}. So the study has check_convergence = false, and reads "
            "whatever the analysis reached. Remove that line unless the script is meant to push on until it "
            "diverges."
        )
    if unmeasured:
        warnings.append(
            f"There was no time to measure {len(unmeasured)} of the numbers. --seconds gives more."
        )
    return Proposal(
        f"{response.formula} - {limit}" if response.is_capacity else f"{limit} - {response.formula}",
        f"It reads {response.words}, which is {size:.4g} as the script stands.",
        chosen,
        [each for each in [*moving, *unmeasured, *idle] if each not in chosen],
        {"check_convergence": False} if divergence else {},
        warnings,
    )
