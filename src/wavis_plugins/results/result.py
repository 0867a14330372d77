"""What `run` returns."""

from collections.abc import Sequence
from dataclasses import dataclass

from wavis_plugins.results.answer import Answer
from wavis_plugins.results.rendering import rendered
from wavis_plugins.results.report import Part, of_results
from wavis_plugins.results.summary import summary
from wavis_plugins.results.values import ResultValues


@dataclass(frozen=True, kw_only=True)
class Result(ResultValues, Answer):
    """The probability of failure, how far it can be trusted, and what it cost. `run` returns it.

    Printing it gives a summary. Test ``usable`` before you read any figure.

    Attributes
    ----------
    pf : float
        The probability of failure. It is NaN, and never 0, where no failure was found.
    beta : float
        The reliability index, -Φ⁻¹(pf).
    cov : float or None
        The coefficient of variation of the estimate. It is None for an approximation, such as FORM's.
    interval : tuple of float or None
        The 95% interval of pf, which covers the sampling error and both of ``pf_bounds``.
    pf_bounds : tuple of float
        pf with the calls that gave no value counted as safe, and counted as failures.
    target_beta : float or None
        The reliability index that was to be met.
    verdict : {"met", "not-met", "undecided"} or None
        It is "undecided" where the interval holds the target, and stands for no verdict if not ``usable``.
    usable : bool
        False where there is no estimate, or the first warning rejects it. The figures are then for diagnosis.
    warnings : tuple of str
        What the engineer should know, each with what to do about it.
    warning_codes : tuple of str
        The code of each warning, in the same order. A program should test these, and not the wording.
    design_points : tuple
        The most likely point of each failure mode, with its values ``x``, its ``beta``, its ``share`` of pf
        and its ``partial_factors``.
    sensitivities : dict
        For each variable, its ``importance``, which is a share like FORM's α², the derivatives ``d_mean`` and
        ``d_std`` of pf, and the changes in β for a tenth more, ``beta_change_mean`` and ``beta_change_std``.
    component_shares : dict of float
        For a system, the share of its failures in which each component has failed.
    given : tuple of str
        The evidence on which every probability is conditional, in words.
    evidence : float or None
        The prior probability of that evidence, or with measurements its density.
    prior_pf : float or None
        pf without the evidence.
    posterior : dict
        Each variable's ``mean`` and ``std``, given the evidence.
    calls : Calls
        The runs of the model: ``n``, ``m`` and their ``total``, the ``errors`` that gave no value, those
        that ``diverged`` and still gave one, and those ``reused`` from the journal.
    failed_calls : tuple
        The inputs ``x`` and the solver's ``message`` for each call that gave no value.
    status : {"converged", "completed", "budget-spent", "no-failure-found"}
        Whether the target c.o.v. was met, none was set, the calls ran out first, or no call failed.
    tail_depth : float or None
        How far the calls went into both tails of every continuous variable, in standard deviations.
    unseen_pocket : float or None
        An isolated region of failure with this probability or less may have lain between the calls.
    method : str
        What gave the estimate, in words.
    seed : int
        The seed that repeats the study.
    sampler, estimator : str
        The names of the plugins that were used. The estimator is "none" where none ran.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(120, 15)}
    >>> result = wavis.run(lambda R, S: R - S, variables, target_beta=2.5, budget=40, rng=1)
    >>> round(result.beta), result.verdict, result.calls.total
    (3, 'met', 40)
    """

    def _rows(self) -> Sequence[Sequence[object]]:
        numbers = [self.pf, *(self.interval or (None, None)), self.cov, self.beta]
        row = [*(number if self.usable else None for number in numbers), self.verdict]
        return [["pf", "pf_low", "pf_high", "cov", "beta", "verdict"], row]

    def _part(self) -> Part:
        return of_results("Reliability study", rendered("result.html", result=self), {"": self})

    def _repr_html_(self) -> str:
        return rendered("notebook.html", result=self)

    def __str__(self) -> str:
        return summary(self)
