"""The studies that the gate runs. Each takes a `Trial` first, and uses only the public API."""

import math
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

import wavis_plugins as wavis
from benchmarks import further_problems, kinds_of_variable, many_variables, pockets, published, responses
from benchmarks.decisions import problems as decisions
from benchmarks.decisions import suite
from benchmarks.existing import problems as existing
from benchmarks.gate.runs import REACH, Estimate, Outcome, Trial
from benchmarks.hard.problems import PROBLEMS as HARD
from benchmarks.sizing import problems as sizing

# The references of the built-in problems that are not exact are good to about this c.o.v.
PRINTED_COV = 0.0015
PRINTED = {"rp8", "rp14", "rp25", "rp38", "rp57", "rp89", "four-branch"}
# The same for the references of existing structures, which are from quasi-random points.
EXISTING_COV = 0.001


def _probability(
    trial: Trial, model: Callable[..., Any], variables: Any, pf: float, pf_cov: float = 0, **options: Any
) -> Outcome:
    result = trial.ask(wavis.run, model, variables, **options)
    return Outcome(result, [Estimate(result.pf, result.interval, pf, pf_cov)])


def _each(values: Any, intervals: Any, references: Any, cov: float = 0) -> list[Estimate]:
    return [Estimate(*each, cov) for each in zip(values, intervals, references, strict=True)]


def _as_probability(pf_at: Callable[[float], float], value: float, interval: Any, target: float) -> Estimate:
    """Judge a size or a quantile by the exact pf there, so that its error compares with those of pf."""
    ends = None if interval is None else [pf_at(end) for end in interval]
    return Estimate(pf_at(value), ends, target)


def built_in(trial: Trial, name: str, **options: Any) -> Outcome:
    problem = wavis.create("evaluator", name)
    cov = PRINTED_COV if name in PRINTED else 0
    return _probability(trial, lambda **x: problem(**x), problem.variables, problem.reference, cov, **options)


def further(trial: Trial, name: str, **options: Any) -> Outcome:
    problem, pf = further_problems.Problem(name), further_problems.REFERENCES[name]
    return _probability(trial, lambda **x: problem(**x), problem.variables, pf, **options)


def hard(trial: Trial, name: str, **options: Any) -> Outcome:
    problem = HARD[name]
    return _probability(trial, problem.g, problem.variables, problem.pf, problem.pf_cov, **options)


def with_cheap_model(trial: Trial, name: str, **options: Any) -> Outcome:
    return hard(trial, name, cheap_model=HARD[name].cheap_g, **options)


def hundred_variables(trial: Trial, name: str, **options: Any) -> Outcome:
    g, pf = many_variables.PROBLEMS[name]
    variables = {f"x{i}": wavis.Normal(0, 1) for i in range(many_variables.DIMENSION)}
    return _probability(trial, lambda **x: g(np.array(list(x.values()))), variables, pf, **options)


def pocket(trial: Trial, dim: int, is_hidden: bool) -> Outcome:
    return _probability(trial, *pockets.pocket(dim, is_hidden, trial.seed))


def wave(trial: Trial, **options: Any) -> Outcome:
    """Estimate pf of TNO's problem 53, whose wave a first fit can take for noise."""
    (first, second), g = published.PROBLEMS["rp53"]
    return _probability(trial, g, {"a": first, "b": second}, 3.132e-2, **options)


def bounds(trial: Trial, **options: Any) -> Outcome:
    """Estimate both bounds of pf, for a model that gives no value in the far part of the failure domain."""
    variables = {"x1": wavis.Normal(0, 1), "x2": wavis.Normal(0, 1)}
    result = trial.ask(wavis.run, lambda x1, x2: np.where(x1 > 2.5, np.nan, 2 - x1), variables, **options)
    exact = special.ndtr(-2) - np.array([special.ndtr(-2.5), 0])
    return Outcome(result, [Estimate(result.pf, result.interval, exact[1])], result.pf_bounds / exact - 1)


def derivatives(trial: Trial, **options: Any) -> Outcome:
    """Estimate the derivatives of pf by the variables' means and deviations, which quadrature gives too."""
    problem = wavis.create("evaluator", "exponential")
    result = trial.ask(wavis.run, lambda **x: problem(**x), problem.variables, **options)
    first, second = result.sensitivities.values()
    values = np.array([-first.d_mean, first.d_std, second.d_mean, second.d_std])
    reach = REACH * np.array([first.d_mean_se, first.d_std_se, second.d_mean_se, second.d_std_se])
    intervals = np.column_stack([values - reach, values + reach])
    return Outcome(result, _each(values, intervals, [6.551e-4, 1.0542e-3, 1.1275e-3, 3.2753e-3]))


def lost_calls(trial: Trial, share: float) -> Outcome:
    """Estimate pf of R − S with a model that loses this share of its calls at random."""
    losses = np.random.default_rng([1, trial.seed])

    def g(R: Any, S: Any) -> Any:
        return np.where(losses.random(np.shape(R)) < share, np.nan, R - S)

    variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(100, 25)}
    return _probability(trial, g, variables, special.ndtr(-100 / math.hypot(20, 25)))


def field(trial: Trial, **options: Any) -> Outcome:
    return _probability(trial, *kinds_of_variable.smooth_field(), **options)


def discrete(trial: Trial, **options: Any) -> Outcome:
    g, variables, pf = kinds_of_variable.records(trial.seed)
    return _probability(trial, np.vectorize(g), variables, pf, **options)


def limit_states(trial: Trial, **options: Any) -> Outcome:
    """Estimate two limit states of the beam, whose resistance the solver does not read."""
    variables = responses.LOADED | responses.RESISTING
    both = trial.ask(wavis.run, responses.beam, variables, limit_states=responses.LIMIT_STATES, **options)
    references = responses.limit_state_references()
    return Outcome(
        both, [Estimate(both[name].pf, both[name].interval, pf) for name, pf in references.items()]
    )


def earlier_calls(trial: Trial) -> Outcome:
    """Change the beam's load and limit after a first study. The calls are those of the second."""
    load = wavis.Gumbel(20, 5)
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "beam.wavis")
        trial.ask(wavis.run, responses.beam, responses.LOADED, g="0.025 - sag", store=store)
        trial.rounds = 0
        variables, pf = responses.LOADED | {"q": load}, responses.sag_pf(0.032, load)
        return _probability(trial, responses.beam, variables, pf, g="0.032 - sag", store=store)


def curve(trial: Trial, name: str, **options: Any) -> Outcome:
    problem = decisions.PROBLEMS[name]
    values = [problem.value_at(beta) for beta in (2, 3, 4, 5)]
    found = trial.ask(wavis.curve, problem.g, problem.variables, over={"p": values}, **options)
    return Outcome(found, _each(found.pf, found.intervals, map(problem.pf, found.values)))


def rate_under_records(trial: Trial, **options: Any) -> Outcome:
    """Estimate the yearly rate of failure of a yielding storey under twenty records."""
    over = {"pga": suite.INTENSITIES}
    found = trial.ask(wavis.curve, suite.g, suite.VARIABLES, over=over, hazard=suite.HAZARD, **options)
    return Outcome(
        found, [Estimate(found.annual_rate, found.annual_rate_interval, suite.RATE, suite.RATE_COV)]
    )


def rate_with_a_pocket(trial: Trial, **options: Any) -> Outcome:
    """Estimate a yearly rate that is mostly from one record, in a narrow range of weak shaking."""
    capacities = np.exp(np.random.default_rng(0).normal(0, 0.35, 11))

    def g(pga: Any, record: Any, strength: Any) -> Any:
        demand = pga / strength
        dip = 1.2 * np.exp(-((np.log(demand / 0.2) / 0.15) ** 2))
        return capacities[record] - demand - np.where(record == 3, dip, 0)

    variables = {"record": wavis.Discrete(range(11)), "strength": wavis.Lognormal(1.005, cov=0.1003)}
    hazard = [(0.05, 1e-1), (0.1, 2e-2), (0.4, 8e-4), (1.6, 4e-6), (4, 1e-8)]
    found = trial.ask(wavis.curve, g, variables, over={"pga": [0.5, 0.8, 1, 1.3]}, hazard=hazard, **options)
    return Outcome(found, [Estimate(found.annual_rate, found.annual_rate_interval, 1.96e-4, 0.003)])


def quantiles(trial: Trial, name: str, **options: Any) -> Outcome:
    """Estimate quantiles of the demand in a problem whose g is its parameter less that demand."""
    problem, shares = decisions.PROBLEMS[name], (0.5, 0.95, 0.999)

    def demand(**x: Any) -> dict[str, Any]:
        return {"demand": -problem.g(p=0, **x)}

    found = trial.ask(wavis.quantiles, demand, problem.variables, of="demand", p=shares, **options)
    triples = zip(found.values, found.intervals, shares, strict=True)
    return Outcome(found, [_as_probability(problem.pf, value, ends, 1 - p) for value, ends, p in triples])


def design(trial: Trial, name: str, **options: Any) -> Outcome:
    problem, beta = decisions.PROBLEMS[name], 3.8
    vary = {"p": problem.ends}
    found = trial.ask(wavis.design, problem.g, problem.variables, vary=vary, target_beta=beta, **options)
    return Outcome(found, [_as_probability(problem.pf, found.value, found.interval, special.ndtr(-beta))])


def least_cost(trial: Trial, name: str, **options: Any) -> Outcome:
    """Size a member. The errors are those of its cost, and of the governing pf that is stated for it."""
    problem = sizing.PROBLEMS[name]
    settings = {
        "vary": problem.vary,
        "minimize": problem.minimize,
        "target_beta": problem.target_beta,
        "limit_states": problem.limit_states,
    }
    found = trial.ask(
        wavis.design, problem.model, problem.variables, **settings, **problem.options, **options
    )
    state, pf = max(problem.true_pf(found.values).items(), key=lambda item: item[1])
    stated = Estimate(found.results[state].pf, found.results[state].interval, pf, sizing.TRUE_PF_COV)
    return Outcome(found, [stated], [found.cost / problem.least_cost - 1])


def calibration(trial: Trial, **options: Any) -> Outcome:
    """Calibrate two partial factors. The errors are theirs, and those of the pf stated for each case."""
    settings = {"cases": sizing.CASES, "weights": sizing.WEIGHTS, "target_beta": sizing.CALIBRATION_TARGET}
    found = trial.ask(
        wavis.calibrate, sizing.member, sizing.MEMBER, vary=sizing.FACTORS, **settings, **options
    )
    factors = np.array(list(found.values.values()))
    betas = found.betas, found.intervals, sizing.case_betas(factors)
    stated = _each(*(special.ndtr(-np.array(each, dtype=float)) for each in betas))
    return Outcome(found, stated, factors / sizing.best_factors() - 1)


def given(trial: Trial, name: str, **options: Any) -> Outcome:
    problem = existing.PROBLEMS[name]
    settings = {"g": problem.g, "given": problem.given, **problem.options, **options}
    return _probability(trial, problem.model, problem.variables, problem.pf, EXISTING_COV, **settings)


def lifetime(trial: Trial, form: str, known: str, **options: Any) -> Outcome:
    """Estimate the girder's pf by each of three years, and in the first and the last of them."""
    model, formulas, _ = existing.FORMS[form]
    evidence, cumulative, annual = existing.LIVES[known]
    settings = {
        "g": existing.GIRDER_G,
        "responses": formulas,
        "given": evidence,
        "over": {"year": existing.YEARS},
        "yearly": ["Q"],
        "age": existing.AGE,
    }
    life = trial.ask(wavis.lifetime, model, existing.GIRDER, **settings, **options)
    by_a_year = _each(life.pf, life.intervals, cumulative, EXISTING_COV)
    in_a_year = _each(life.annual_pf[::2], life.annual_intervals[::2], annual, EXISTING_COV)
    return Outcome(life, by_a_year + in_a_year)
