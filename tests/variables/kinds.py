"""Every kind of single variable: in Python, as a file's keys, and as an oracle of SciPy's."""

import math
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import wavis_plugins as wavis

TESTS = [31.5, 28.25, 35.0, 30.5, 33.75, 27.0, 32.25, 29.5]
MANY_TESTS = stats.gamma(130, scale=0.24).ppf(np.linspace(0.005, 0.995, 100)).round(2).tolist()


class Kind(NamedTuple):
    marginal: Any
    keys: dict
    oracle: Any


def kind(family, dist, oracle, **keys):
    return Kind(family(**keys), {"dist": dist, **keys}, oracle)


def by_moments(family, dist, oracle, **keys):
    return kind(family, dist, oracle, mean=float(oracle.mean()), std=float(oracle.std()), **keys)


def by_fractile(family, dist, oracle, fractile, **keys):
    return kind(family, dist, oracle, characteristic=float(oracle.ppf(fractile)), fractile=fractile, **keys)


def cov(oracle):
    return float(oracle.std() / abs(oracle.mean()))


def mirrored(oracle):
    return SimpleNamespace(
        ppf=lambda p: -oracle.isf(p),
        isf=lambda p: -oracle.ppf(p),
        logpdf=lambda x: oracle.logpdf(-x),
        mean=lambda: -oracle.mean(),
        std=oracle.std,
    )


def exponentiated(oracle):
    return SimpleNamespace(
        ppf=lambda p: np.exp(oracle.ppf(p)),
        isf=lambda p: np.exp(oracle.isf(p)),
        logpdf=lambda x: oracle.logpdf(np.log(x)) - np.log(x),
        mean=lambda: math.inf,
        std=lambda: math.inf,
    )


def student(values):
    return stats.t(len(values) - 1, np.mean(values), stats.tstd(values) * math.sqrt(1 + 1 / len(values)))


def largest(of_one, count, oracle):
    return Kind(wavis.Maximum(of_one.marginal, count), of_one.keys | {"maximum_of": count}, oracle)


def fitted(family, dist, oracle, tests=TESTS):
    return Kind(family.fit(tests), {"dist": dist, "data": tests}, oracle)


NORMAL, LOGNORMAL, GUMBEL = stats.norm(5, 2), stats.lognorm(0.4, scale=30), stats.gumbel_r(100, 15)
SHIFTED, FRECHET, BETA = stats.lognorm(0.3, 200, 90), stats.invweibull(5, scale=40), stats.beta(2, 5, 1, 8)
WEIBULL, GAMMA_SCALE = stats.weibull_min(3.3, scale=7), stats.tvar(MANY_TESTS) / np.mean(MANY_TESTS)
KINDS = {
    "normal": by_moments(wavis.Normal, "normal", NORMAL),
    "lognormal": by_moments(wavis.Lognormal, "lognormal", LOGNORMAL),
    "mirrored": by_moments(wavis.Lognormal, "lognormal", mirrored(LOGNORMAL)),
    "gumbel": by_moments(wavis.Gumbel, "gumbel", GUMBEL),
    "gumbel-min": by_moments(wavis.GumbelMin, "gumbel-min", stats.gumbel_l(100, 15)),
    "frechet": by_moments(wavis.Frechet, "frechet", FRECHET),
    "weibull": by_moments(wavis.Weibull, "weibull", WEIBULL),
    "gamma": by_moments(wavis.Gamma, "gamma", stats.gamma(2.5, scale=4)),
    "beta": by_moments(wavis.Beta, "beta", BETA, lower=1, upper=9),
    "exponential": kind(wavis.Exponential, "exponential", stats.expon(scale=3), mean=3),
    "uniform": kind(wavis.Uniform, "uniform", stats.uniform(0, 4), lower=0, upper=4),
    "triangular": kind(wavis.Triangular, "triangular", stats.triang(0.25, 1, 8), lower=1, mode=3, upper=9),
    "ramp": kind(wavis.Triangular, "triangular", stats.triang(1, 1, 8), lower=1, mode=9, upper=9),
    "truncated": kind(
        wavis.TruncatedNormal,
        "truncated-normal",
        stats.truncnorm(-1.5, 2.5, 1, 2),
        mu=1,
        sigma=2,
        lower=-2,
        upper=6,
    ),
    "far tail": kind(
        wavis.TruncatedNormal, "truncated-normal", stats.truncnorm(9, math.inf), mu=0, sigma=1, lower=9
    ),
    "shifted lognormal": by_moments(wavis.Lognormal, "lognormal", SHIFTED, shift=200),
    "shifted weibull": by_moments(wavis.Weibull, "weibull", stats.weibull_min(2.2, -9, 7), shift=-9),
    "shifted gamma": by_moments(wavis.Gamma, "gamma", stats.gamma(3, 10, 4), shift=10),
    "shifted frechet": by_moments(wavis.Frechet, "frechet", stats.invweibull(6, 5, 40), shift=5),
    "shifted exponential": kind(wavis.Exponential, "exponential", stats.expon(2, 3), mean=5, shift=2),
    "5% normal": by_fractile(wavis.Normal, "normal", NORMAL, 0.05, cov=cov(NORMAL)),
    "5% lognormal": by_fractile(wavis.Lognormal, "lognormal", LOGNORMAL, 0.05, cov=cov(LOGNORMAL)),
    "5% shifted": by_fractile(wavis.Lognormal, "lognormal", SHIFTED, 0.05, cov=cov(SHIFTED), shift=200),
    "95% mirrored": by_fractile(wavis.Lognormal, "lognormal", mirrored(LOGNORMAL), 0.95, cov=cov(LOGNORMAL)),
    "98% gumbel": by_fractile(wavis.Gumbel, "gumbel", GUMBEL, 0.98, std=float(GUMBEL.std())),
    "98% frechet": by_fractile(wavis.Frechet, "frechet", FRECHET, 0.98, cov=cov(FRECHET)),
    "5% weibull": by_fractile(wavis.Weibull, "weibull", WEIBULL, 0.05, std=float(WEIBULL.std())),
    "95% beta": by_fractile(wavis.Beta, "beta", BETA, 0.95, std=float(BETA.std()), lower=1, upper=9),
    "90% exponential": by_fractile(wavis.Exponential, "exponential", stats.expon(2, 3), 0.9, shift=2),
    "normal fit": fitted(wavis.Normal, "normal", student(TESTS)),
    "lognormal fit": fitted(wavis.Lognormal, "lognormal", exponentiated(student(np.log(TESTS)))),
    "gamma fit": fitted(
        wavis.Gamma, "gamma", stats.gamma(np.mean(MANY_TESTS) / GAMMA_SCALE, scale=GAMMA_SCALE), MANY_TESTS
    ),
    "scipy": Kind(
        stats.genextreme(-0.1, 50, 8),
        {"dist": "scipy.genextreme", "c": -0.1, "loc": 50, "scale": 8},
        stats.genextreme(-0.1, 50, 8),
    ),
    "scipy's mu": Kind(stats.invgauss(0.2), {"dist": "scipy.invgauss", "mu": 0.2}, stats.invgauss(0.2)),
}
KINDS |= {
    "largest gumbel": largest(KINDS["gumbel"], 50, stats.gumbel_r(100 + 15 * math.log(50), 15)),
    "largest frechet": largest(KINDS["frechet"], 50, stats.invweibull(5, scale=40 * 50 ** (1 / 5))),
    "largest uniform": largest(KINDS["uniform"], 3, stats.beta(3, 1, scale=4)),
}
