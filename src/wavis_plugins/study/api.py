"""`wavis.run`, `curve`, `design`, `calibrate`, `quantiles`, `lifetime` and `create`."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, ParamSpec, Protocol, TypeVar, cast, overload

from wavis_plugins.results.calibration import Calibration
from wavis_plugins.results.curve import Curve
from wavis_plugins.results.design import Design
from wavis_plugins.results.lifetime import Lifetime
from wavis_plugins.results.limit_states import LimitStates
from wavis_plugins.results.quantiles import Quantiles
from wavis_plugins.results.result import Result
from wavis_plugins.study.arguments import (
    Arguments,
    CalibrationArguments,
    CurveArguments,
    DesignArguments,
    LifetimeArguments,
    QuantileArguments,
    taking,
)
from wavis_plugins.study.plugins import registry_with
from wavis_plugins.study.preparation import prepare

P = ParamSpec("P")
T_co = TypeVar("T_co", covariant=True)


class _ByLimitState(Protocol[P, T_co]):
    @overload
    def __call__(self, *positional: Any, limit_states: Mapping[str, Any], **named: Any) -> LimitStates: ...

    @overload
    def __call__(self, *positional: P.args, **named: P.kwargs) -> T_co: ...


def _by_limit_state(question: Callable[P, T_co]) -> _ByLimitState[P, T_co]:
    """Tell a type checker that with `limit_states` the answer is a `LimitStates`."""
    return cast(_ByLimitState[P, T_co], question)


@_by_limit_state
@taking(Arguments)
def run(arguments: Arguments) -> Result:
    """Estimate the probability of failure, pf: that the limit state g is at or below 0.

    A call is one run of the model at one point. The first stage (N) spends calls on finding the failure
    domain, and the second (M) on importance sampling, which gives pf with its interval.

    Parameters
    ----------
    model : callable, str or Metamodel
        A function of the variables, an evaluator, or the name of one, such as ``"opensees"`` or
        ``"command"``. The command ``wavis plugins`` lists all names, with their options. The model gets the
        variables that it takes by name: a float each, or an array for a `Field`. It returns g, or a dict of
        the components of a system. With `g` or `limit_states`, it returns a dict of responses. The
        `Metamodel` of an earlier result answers at no call.
    variables : dict, optional
        By name, a distribution such as `Normal` or a frozen one of SciPy's, or a constant. At most 5,000.
        The built-in structures and test problems have their own, which these replace by name.
    g : str, callable or dict, optional
        The limit state, as a formula or a function of the responses and the variables, such as
        ``"fy * W - moment"``. A dict of these gives the components of a system.
    limit_states : dict, optional
        Up to 50 limit states that share the calls, in place of `g`. By name, each is such a g, or a dict
        with the keys ``g``, ``target_beta`` and ``system``.
    responses : dict, optional
        By name, what to read from the solver, in the evaluator's own language, such as
        ``"nodeDisp(3, 1)"`` for OpenSees. A response may also be a formula in those before it.
    given : list of Observed or Measured, optional
        What was observed or measured on the structure. The answer is then conditional on it.
    evaluator_options : dict, optional
        The options of a `model` that is given by name, such as ``{"script": "frame.py"}``.
    cheap_model : callable or str, optional
        A low-fidelity model: a quicker, rougher one that shows where to call `model`. It is given as `model`
        is, and serves only `run` with one limit state and no `given`.
    cheap_evaluator_options : dict, optional
        The options of a `cheap_model` that is given by name.
    correlation : dict, data frame or array_like, optional
        By pair of names, as ``{("R", "S"): 0.3}``; or a data frame that is labelled with the names of some
        or all of the random variables; or a matrix over all of them, in their order.
    correlation_kind : {"pearson", "spearman", "copula"}, optional
        What `correlation` holds: Pearson's coefficients, for Nataf's model (the default); rank correlations;
        or those of the Gaussian copula, which are already in normal space.
    system : {"series", "parallel"} or list of list of str, optional
        The system fails when any component does (the default), when all do, or when all of any one cut set
        do, as in ``[["a", "b"], ["c"]]``.
    sampler : str, Sampler or Learner, optional
        How the first stage finds the failure domain. The default, ``"auto"``, is active learning, or a
        linear trend or subset simulation where that cannot work. The others are ``"kriging"``, ``"form"``,
        ``"subset"``, ``"monte-carlo"``, ``"metropolis"``, ``"adaptive-metropolis"`` and ``"isag"``.
    sampler_options : dict, optional
        The options of a `sampler` that is given by name.
    surrogate : str, Surrogate or DatasetSurrogate, optional
        What learns the responses from the calls: ``"kriging"`` (the default) or ``"polynomial"``. It is a
        control variate, so a poor one widens the interval and brings no bias.
    surrogate_options : dict, optional
        The options of a `surrogate` that is given by name.
    estimator : str or Estimator, optional
        The importance density that is fitted to the failures: ``"wavelet"`` (the default), ``"kernel"``,
        ``"gaussian-mixture"`` or ``"gaussian"``.
    estimator_options : dict, optional
        The options of an `estimator` that is given by name.
    n : int, optional
        The most calls of the first stage.
    m : int, optional
        The most calls of the second stage. ``m=0`` asks for the sampler's own estimate, such as FORM's.
    budget : int, optional
        The most calls in all. The default is ``n + m`` if both are given, 2,000 more than the one that is
        given, or else 2,000. With 0, the calls in the journal that `store` names give the answer.
        With fewer than 50 beyond one for each variable, all the calls teach the metamodel, and it answers.
    rounds : int, optional
        The most batches of calls that may wait for one another. The first is the one call at the medians, so
        the least is 2.
    cheap_budget : int, optional
        The most calls of `cheap_model`, outside `budget`. The default is 100,000.
    target_cov : float, optional
        Stop once pf has this coefficient of variation. The default is 0.05, or none if `m` or `budget` is
        given.
    target_beta : float or dict, optional
        The reliability index to meet, for a verdict. It must be for the same reference period as the
        variables. With `limit_states` it may be a dict by name. If every limit state has one, and neither
        `budget`, `m` nor `target_cov` is given, `run` ends as soon as the verdicts are sure.
    batch_size : int, optional
        The calls to send at once, where the method allows. The default is 8, or 4 on a budget under 80. With
        more than 8 workers, set it to their number.
    defensive : float, default 0.3
        The share of the second stage's draws that guard against a poor importance density, from 0 to 1.
    sensitivity : {"score", "is-markov"}, default "score"
        How the derivatives of pf are found: by the score function, or from a plane that is fitted to the
        failures, which is wrong where g is far from linear. Neither costs a call.
    rng : int or numpy.random.Generator, optional
        The seed. One seed gives one result on any number of workers. By default one is drawn and reported.
    vectorized : bool, optional
        Whether the function takes and returns arrays, with an entry for each point. A call is still one
        point. If a batch raises, its points are tried one by one.
    workers : int, optional
        The number of worker processes that run the model at once.
    executor : concurrent.futures.Executor, optional
        What runs the calls in place of `workers`, such as the executor of a Dask client.
    timeout : float, optional
        The most seconds that a call may take.
    on_error : {"count-as-failure", "count-as-safe", "collapse", "raise"}, default "count-as-failure"
        What a call counts as if it gives no value: if it raises, returns NaN, crashes or times out. The
        result's ``pf_bounds`` has pf with such calls on each side. ``"collapse"`` states that they are true
        failures, so there is no warning and no other bound. ``"raise"`` stops at the first.
    store : str, path or False, optional
        The journal: a file that keeps every call. A study that finds its own calls there resumes, and those
        of other studies of the same model teach its surrogate. By default a slow model gets a journal in the
        user's cache, from which the study resumes, or is repeated with the same seed. False keeps none.
    verify : bool, default True
        Whether to check that the model has not changed before stored calls are used, by comparing the values
        that it reads and by solving a few of the calls again.
    plugins : list, optional
        Further plugins for this study: objects, modules, names of modules or paths of Python files.

    Returns
    -------
    Result or LimitStates
        pf and β with their 95% interval, the design points, the sensitivities and the warnings. Test
        ``usable`` before you rely on ``pf``. With `limit_states`, a mapping from each name to its `Result`.

    Raises
    ------
    StudyError
        If an argument is wrong. That is before any call, or after the first for the name of a response.
    ModelError
        If the model gives no value at the medians, which are the first call; if the solver goes down later;
        or if a call gives no value under ``on_error="raise"``.

    See Also
    --------
    curve : pf over the values of a parameter, or a fragility and its yearly rate of failure.
    quantiles : How large a response gets.
    lifetime : The risk over the years, and the remaining life.
    design : The sizes that meet a target.
    calibrate : The partial factors that fit a target.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"R": wavis.Normal(200, 20), "S": wavis.Normal(100, 25)}
    >>> result = wavis.run(lambda R, S: R - S, variables, target_beta=2.9, budget=40, rng=1)
    >>> round(result.beta), result.verdict
    (3, 'met')

    Two limit states, on the responses of the same calls:

    >>> def beam(S):
    ...     return {"moment": S, "sag": S / 5000}
    >>> limits = {"ULS": "R - moment", "SLS": "0.03 - sag"}
    >>> both = wavis.run(beam, variables, limit_states=limits, budget=40, rng=1)
    >>> round(both["ULS"].beta), round(both["SLS"].beta)
    (3, 2)
    """
    return prepare(arguments).run()


@_by_limit_state
@taking(CurveArguments)
def curve(arguments: CurveArguments) -> Curve:
    """Estimate pf at each value of one parameter, from one set of calls.

    Every argument that is not listed here is as for `run`. `budget` is for the whole curve.

    Parameters
    ----------
    over : dict
        The parameter's name and its 2 to 200 values, as ``{"year": [10, 30, 50]}``. It reaches the model and
        the formulas as a variable does, and replaces a variable of its name.
    hazard : array_like, data frame, path or dict, optional
        Pairs of an intensity and its yearly rate of exceedance; a file that `read_hazard` reads; or a dict of
        that ``file`` and its ``site``, ``imt`` and ``years``. The parameter is then the intensity, and the
        curve is a fragility that has the yearly rate of failure too. One value is then enough, and
        `target_beta` is for one year.

    Returns
    -------
    Curve or LimitStates
        pf and β at each value, with their intervals. They are NaN where no failure was found. With
        `limit_states`, such as damage states, a mapping from each name to its `Curve`.

    Notes
    -----
    Over the years, each pf is the point-in-time probability, which counts structures that had already
    failed. `lifetime` gives the probability of a first failure.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"S": wavis.Normal(100, 20)}
    >>> limits = {"limit": [140, 160, 180]}
    >>> found = wavis.curve(lambda S, limit: limit - S, variables, over=limits, budget=40, rng=1)
    >>> [round(beta) for beta in found.beta]
    [2, 3, 4]
    """
    return prepare(arguments).run()


@taking(DesignArguments)
def design(arguments: DesignArguments) -> Design:
    """Find the cheapest sizes that meet each target β, or the one size at which β is the target.

    Every argument that is not listed here is as for `run`. Each limit state needs a `target_beta`.

    Parameters
    ----------
    vary : dict
        Up to ten parameters by name. Each is a range, as ``(0.2, 0.6)``; a choice among numbers, as
        ``Discrete([4, 6, 8])``; or a size that is built with a normal scatter about its chosen mean, as
        ``{"range": (0.1, 0.3), "std": 0.005}`` or with ``"cov"``.
    minimize : str or callable, optional
        The cost, as a formula or a function of the parameters and the constants. With one range and one
        limit state it may be left out, for the value at which β is the target.
    subject_to : list of str, optional
        Comparisons of the parameters and the constants that must hold, as ``["h <= 3 * b"]``.

    Returns
    -------
    Design
        The sizes, with a `Result` for each limit state from calls that were made after they were fixed. With
        no `minimize`, the value has a 95% interval.

    Raises
    ------
    StudyError
        If no design in the ranges meets the targets, or if β passes the target of one size more than once.

    Notes
    -----
    Only the design itself is confirmed by calls. That no cheaper one would do rests on the surrogate, so
    `minimize` needs the sampler ``"auto"`` or ``"kriging"``.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> variables = {"S": wavis.Normal(100, 20)}
    >>> sizes = {"R": (120, 250)}
    >>> found = wavis.design(lambda S, R: R - S, variables, vary=sizes, target_beta=4, budget=60, rng=1)
    >>> round(found.value, -1), found.safe_side
    (180.0, 'above')
    """
    return prepare(arguments).run()


@taking(CalibrationArguments)
def calibrate(arguments: CalibrationArguments) -> Calibration:
    """Find the partial factors that minimise the weighted sum of (β − `target_beta`)² over some cases.

    Every argument that is not listed here is as for `run`. It needs `target_beta`, and takes one limit state.

    Parameters
    ----------
    vary : dict
        By name, the range of each factor, as ``{"gamma": (1, 2)}``.
    cases : list of dict
        Up to 50 design situations. The entries of each, numbers or distributions, replace the variables of
        their names. Such a variable cannot be correlated.
    weights : list of float, optional
        The weight of each case. By default they are equal.

    Returns
    -------
    Calibration
        The factors, and each case's β from calls that were made after they were fixed.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> def margin(S, k):
    ...     return k - S
    >>> cases = [{"S": wavis.Normal(1, 0.09)}, {"S": wavis.Normal(1, 0.11)}]
    >>> found = wavis.calibrate(margin, vary={"k": (1, 2)}, cases=cases, target_beta=3, budget=60, rng=1)
    >>> round(found.values["k"], 1)
    1.3
    """
    return prepare(arguments).run()


@taking(QuantileArguments)
def quantiles(arguments: QuantileArguments) -> Quantiles:
    """Estimate the values that a response stays below with given probabilities.

    Every argument that is not listed here is as for `run`, but it takes no `g`, `limit_states` or
    `target_beta`. `target_cov` is that of the probability in the nearer tail.

    Parameters
    ----------
    of : str
        A response, or a formula in the responses and the variables.
    p : float or list of float
        The probabilities, from 1e-9 to 1 − 1e-9. There may be 200 quantiles in all.
    over : dict, optional
        A parameter's name and its values, as ``{"span": [5, 6]}``, for a row of quantiles at each.

    Returns
    -------
    Quantiles
        A value for each of `p`, with its 95% interval.

    Notes
    -----
    A call with no value lies above every quantile, or below under ``on_error="count-as-safe"``. A quantile
    that lies among such calls, or where the response jumps, is NaN.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> load = {"q": wavis.Normal(10, 1)}
    >>> found = wavis.quantiles(lambda q: {"sag": 3 * q}, load, of="sag", p=[0.5, 0.99], budget=40, rng=1)
    >>> [round(value) for value in found.values]
    [30, 37]
    """
    return prepare(arguments).run()


@_by_limit_state
@taking(LifetimeArguments)
def lifetime(arguments: LifetimeArguments) -> Lifetime:
    """Estimate the probability of a first failure by each of some years, and in each of them.

    Every argument that is not listed here is as for `run`. `target_beta` is for one year, and gives the
    remaining life.

    Parameters
    ----------
    over : dict
        The name under which the model and the formulas read the year, and up to 30 years to report, as
        ``{"year": [50, 70]}``. Years are whole, count from 1 when the structure was built, and end at 500.
    yearly : list of str, optional
        The variables that are drawn afresh each year, each with the distribution of one year's largest
        value. All others last, and cannot be correlated with these.
    age : int, default 0
        The years that the structure has stood. The answer is conditional on its having survived them.

    Returns
    -------
    Lifetime or LimitStates
        For each year, the cumulative and the yearly probability of failure. With `limit_states`, a mapping
        from each name to its `Lifetime`.

    Notes
    -----
    Survival through the earlier years is worked out on the surrogate. So g must be one that a surrogate can
    learn, in at most 300 variables.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> def margin(R, S, year):
    ...     return R * (1 - 0.004 * year) - S
    >>> variables = {"R": wavis.Normal(200, 5), "S": wavis.Gumbel(100, 10)}
    >>> life = wavis.lifetime(margin, variables, over={"year": [50]}, yearly=["S"], age=20, budget=60, rng=1)
    >>> round(life.annual_beta[0])
    3
    """
    return prepare(arguments).run()


def create(
    kind: Literal["evaluator", "sampler", "surrogate", "estimator"], name: str, /, **options: Any
) -> Any:
    """Make a built-in or installed plugin by name, for a plugin of your own to build on.

    Parameters
    ----------
    kind : {"evaluator", "sampler", "surrogate", "estimator"}
        The kind of plugin.
    name : str
        Its name. The command ``wavis plugins`` lists them.
    **options
        Its options.

    Returns
    -------
    Evaluator, Sampler, Surrogate or Estimator
        The plugin, which `run` also takes in place of its name.

    Raises
    ------
    StudyError
        If there is no such plugin, or an option is wrong.

    Examples
    --------
    >>> import wavis_plugins as wavis
    >>> float(wavis.create("evaluator", "expression", g="R - S")(R=5, S=3))
    2.0
    """
    return registry_with().create(kind, name, options)
