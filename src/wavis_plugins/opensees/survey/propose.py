"""A first study of a script: a response, a limit for it, and the numbers that move it most."""

import math
import re
from collections.abc import Sequence

from wavis_plugins import StudyError
from wavis_plugins.contracts import Candidate, Proposal, Trials
from wavis_plugins.opensees import reach
from wavis_plugins.opensees.request import Request
from wavis_plugins.opensees.script import Script
from wavis_plugins.opensees.survey.candidates import candidates, may_be_a_tag
from wavis_plugins.opensees.survey.effects import LEAST_EFFECT, Effects, nudged
from wavis_plugins.opensees.survey.response import Response
from wavis_plugins.opensees.survey.roles import COV
from wavis_plugins.opensees.survey.runs import Findings, Inputs, readings
from wavis_plugins.toolkit import rejections_in

BY_HAND = "Run `wavis init` with no script, and edit the file that it writes"
MOST_CHOSEN, MOST_OTHERS = 8, 40
GUESSED_EFFECT = 0.3
LIMIT_FACTOR = 1.5
# That factor stands unless it is outside this range, in standard deviations. Then the middle one is taken.
USEFUL_BETAS = (2, 3.5, 6)
# The proposal is tried with every variable this much lower, near the median that a study begins with.
TO_THE_MEDIAN = -0.004963


def propose(script: Script, trials: Trials, seconds: float, found: Findings, fixed: Inputs) -> Proposal:
    """Propose a study of the first response that the script's numbers change."""
    name = script.project.script.path.name
    diverged_before_the_end = any(seen.follows_a_divergence for seen in found.stages.values())
    reads_a_capacity = bool(found.responses) and found.responses[0].is_capacity
    if found.divergence and (diverged_before_the_end or not reads_a_capacity):
        raise StudyError(
            f"as {name} stands, {found.divergence}, so it gives no response to build a study on. Make that "
            "analysis converge, as with a smaller load or step, and run `wavis init` again"
        )
    for response in found.responses:
        if found.divergence and not response.is_capacity:
            continue
        if proposal := proposal_for(response, script, trials, seconds, found, fixed):
            return proposal
    raise StudyError(f"{name} has no displacement or result that its numbers change. {BY_HAND}")


def proposal_for(
    response: Response,
    script: Script,
    trials: Trials,
    seconds: float,
    found: Findings,
    fixed: Inputs,
) -> Proposal | None:
    """Propose a study of one response, and try it. There is none if no number changes the response."""

    def request(g: str) -> Request:
        return Request(g, checks_convergence=not found.divergence)

    offered = [
        each for each in candidates(script, found.assigned, found.data_files) if _is_free(script, each, fixed)
    ]
    if not offered:
        raise StudyError(f"{script.project.script.path.name} has no number that could vary. {BY_HAND}")
    idle = _idle(script, offered, request(response.formula))
    offered = [each for each in offered if each.name not in idle]
    by_name = {each.name: each for each in offered}
    effects = Effects(script, trials, request(response.formula), fixed, found.timeout(), by_name)
    effects.measure(offered, seconds)
    if effects.as_it_stands.values is None:
        raise StudyError(f"{response.formula} has no value: {effects.as_it_stands.message}. {BY_HAND}")
    while effects.size and (ranked := _ranked(list(effects.offered.values())))[0]:
        chosen, others = ranked
        g = _limit_state(response, effects.size, chosen)
        inputs = nudged(fixed, chosen, TO_THE_MEDIAN)
        [(_, tried)] = readings(script, trials, request(g), [inputs], "Trying g", found.timeout())
        unmeasured = [each for each in chosen if each.effect is None]
        if unmeasured and (rejections_in(tried.notices) or not tried.values):
            effects.measure(unmeasured)  # one of them may be to blame
            continue
        if tried.values is None:
            raise StudyError(f"with its variables put in, {g} has no value: {tried.message}. {BY_HAND}")
        options = {"check_convergence": False} if found.divergence else {}
        explanation = _explanation(response, effects, found.divergence)
        doubts = tried.doubts if tried.values["g"] > 0 else []
        return Proposal(g, explanation, chosen, others, options, [*tried.notices, *doubts])
    if effects.refused:
        raise StudyError("\n".join(["no number can vary as the script stands.", *effects.refused.values()]))
    return None


def _is_free(script: Script, candidate: Candidate, fixed: Inputs) -> bool:
    """Tell whether a number can have its place or its name, which a fixed place may have taken."""
    if candidate.place:
        try:
            script.places([*fixed.places, dict(candidate.place)])
        except StudyError:
            return False
    assigned = (re.findall(r"\w+", place["text"].removeprefix("set "))[0] for place in fixed.places)
    return candidate.name not in {*assigned, *fixed.values}


def _idle(script: Script, offered: Sequence[Candidate], request: Request) -> set[str]:
    """Find the numbers that reach neither OpenSees nor g, for which a study would be refused."""
    if script.language.names.is_dynamic:
        return set()
    named = [each.name for each in offered if not each.place]
    spots = {
        each.name: script.places([dict(each.place)]).spans_of(each.name) for each in offered if each.place
    }
    return set(reach.idle_variables(script.language.flow, named, spots, request.margins.names, prints=False))


def _ranked(offered: Sequence[Candidate]) -> tuple[list[Candidate], list[Candidate]]:
    """Part the numbers into those that become variables, and those that the user might add."""
    moving = [each for each in offered if each.effect is not None and abs(each.effect) > LEAST_EFFECT]
    moving.sort(key=lambda each: -abs(each.effect or 0) * each.cov)
    unmeasured = [each for each in offered if each.effect is None and not may_be_a_tag(each)]
    idle = [each for each in offered if each.effect is not None and each not in moving and not each.place]
    likely = [each for each in unmeasured if each.cov == COV and isinstance(each.value, float)]
    chosen = [*moving, *likely][:MOST_CHOSEN]
    return chosen, [each for each in [*moving, *unmeasured, *idle] if each not in chosen][:MOST_OTHERS]


def _limit_state(response: Response, size: float, chosen: Sequence[Candidate]) -> str:
    """Write g, with a limit that the variables reach with a small probability."""
    if response.demand and size < response.demand:
        return f"{response.formula} - {response.demand:g}"
    spread = math.hypot(*(each.cov * (each.effect or GUESSED_EFFECT) for each in chosen))
    nearest, middle, furthest = USEFUL_BETAS
    factor = LIMIT_FACTOR
    if not nearest * spread <= math.log(factor) <= furthest * spread:
        factor = math.exp(middle * min(spread, 0.5))
    digits = 3 + max(0, -math.floor(math.log10(10 * (factor - 1))))
    if response.is_capacity:
        return f"{response.formula} - {size / factor:.{digits}g}"
    return f"{size * factor:.{digits}g} - {response.formula}"


def _explanation(response: Response, effects: Effects, divergence: str | None) -> str:
    sentences = [f"It reads {response.words}, which is {effects.size:.4g} as the script stands."]
    if divergence:
        sentences.append("The script loads the structure until it diverges, hence check_convergence = false.")
    if response.demand and effects.size < response.demand:
        sentences.append("The limit is the script's whole load, which the structure does not take.")
    sentences += [f"{name} is left out of the variables: {why}" for name, why in effects.refused.items()]
    return " ".join(sentences)
