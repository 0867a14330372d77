"""The values for a low-fidelity model that were chosen by measurement."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TrialTuning:
    """The trial in the N stage. A stricter one wastes a useful model, and a laxer one misses a mode."""

    calls_per_level: int = 8
    """The model is called so often on each level, to teach the link."""
    stage_share_per_level: float = 1 / 16
    """A small N stage gives each level only this share of its calls."""
    plain_levels: int = 3
    """The plain draws get the calls of so many levels, since only they can show a missing mode."""
    least_correlation: float = 0.85
    """Below this rank correlation, what the low-fidelity model leaves out could fail by itself."""
    largest_shortfall_ratio: float = 8.0
    """So could whatever puts one g below its place by so many usual errors, and by a whole deviation of g."""
    level_share: float = 0.15
    """Each level holds this share of the last one's probability."""
    budget_share_per_level: float = 1 / 80
    """Each level gets this share of the low-fidelity calls, so that most are left for the M stage."""
    smallest_level: int = 50
    """A smaller level has too few chains to show where the next one lies."""
    worst_unit_cov: float = 10.0
    """A link whose single call leaves a larger c.o.v. does no better than subset simulation."""
    search_calls: int = 32
    """The sampler then searches for a missing mode, in so many calls."""
    search_calls_per_variable: int = 3
    """It gets so many more for each variable."""
    most_searched_variables: int = 20
    """Only so many variables count, since a surrogate of more would learn little from such a search."""
    checked_calls: int = 60
    """At most so many of that search's calls are compared with the low-fidelity model."""


@dataclass(frozen=True)
class LinkTuning:
    """The fit of the link. Distances are in ranks, and a blur is the link's standard deviation s."""

    bandwidth: float = 0.6
    """The regression weighs a call by its distance from the boundary, on at least this scale."""
    near_calls: int = 12
    """The scale is widened until it holds so many calls."""
    refits: int = 3
    """The regression is repeated so often, each time about the boundary that the last one found."""
    least_blur: float = 0.02
    """No low-fidelity model is taken to place the boundary more exactly than this."""
    shift_std: float = 0.4
    """The regression's boundary is trusted to about so many blurs, against the calls' signs."""
    widening_std: float = 0.3
    """The logarithm of its blur is trusted to about this much."""
    caution: float = 1.15
    """The blur is widened by this factor, since a rough model's errors have heavy tails."""
    surprising_blurs: float = 5.0
    """A failure so many blurs on the safe side, and a whole rank, shows a missing mode."""


@dataclass(frozen=True)
class PlanTuning:
    """The plan of the M stage, which shares both budgets among its rounds."""

    rounds: int = 8
    """There are so many rounds if the budgets allow. The link is refitted after each."""
    fewest_candidates_per_level: int = 400
    """With fewer in a round, its levels may die out."""
    fewest_calls_per_round: int = 4
    """Fewer would teach the link too little for a round of their own."""
    candidates_per_call: int = 4
    """A round has at least so many, or there would be little to choose its calls from."""
    blind_share: float = 0.1
    """This share of the calls ignores the link. It can be small, since the trial has tested the link."""
    most_fitted_variables: int = 50
    """A density's candidates are far more exact than the levels', but with more variables it misses modes."""
    fitted_points: int = 1500
    """That density is fitted to so many of the trial's candidates."""
    negligible_candidates: float = 0.05
    """No low-fidelity call is spent on making the candidates' variance less than this share of the calls'."""
    aim: float = 0.85
    """The plan aims at this share of the target's variance, which leaves room for chance."""
    surrogate_optimism: float = 4.0
    """A surrogate of the short search leaves about so many times the variance that it forecasts."""
    least_seen_share: float = 0.5
    """If it sees less than this share of the low-fidelity model's pf, it has missed a mode."""
    plain_unit_variance: float = 16.0
    """One call of plain importance sampling leaves about this squared c.o.v., in few variables."""


TRIAL, LINK, PLAN = TrialTuning(), LinkTuning(), PlanTuning()
