"""How accurate a peer is. OpenTURNS' figures are kept in a file, since no change to WavIS moves them."""

import json
import math
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.fewest_calls.problem import Run
from benchmarks.repeats import REFERENCES, over_seeds

KEPT = Path(__file__).with_name("openturns.json")
SEEDS = 20


class Peer(NamedTuple):
    rmse: float
    method: str
    coverage: float
    calls: float

    @classmethod
    def of(cls, method: str, runs: list[Run], reference: float) -> "Peer":
        """Its runs with no answer are left out, unless they are the most."""
        answered = [run for run in runs if not math.isnan(run.pf)]
        if len(answered) < len(runs) / 2:
            return cls(math.inf, method, 0, math.nan)
        rmse = math.sqrt(np.mean([(run.pf / reference - 1) ** 2 for run in answered]))
        covered = [bool(r.interval and r.interval[0] <= reference <= r.interval[1]) for r in answered]
        return cls(rmse, method, float(np.mean(covered)), float(np.mean([run.calls for run in answered])))


def best_of_openturns(name: str, calls: int) -> Peer:
    kept, key = json.loads(KEPT.read_text()) if KEPT.exists() else {}, f"{name} at {calls}"
    if key not in kept:
        from benchmarks.fewest_calls.openturns_runs import METHODS, run

        reference = REFERENCES[name]
        kept[key] = min(
            Peer.of(method, over_seeds(partial(run, method, name, reference, calls), SEEDS), reference)
            for method in METHODS
        )
        lines = (f"{json.dumps(each)}: {json.dumps(peer)}" for each, peer in kept.items())
        KEPT.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    return Peer(*kept[key])
