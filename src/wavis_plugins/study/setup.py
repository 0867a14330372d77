"""All that a study has settled before its first call, whatever its question."""

from dataclasses import dataclass, field

from wavis_plugins.calls.assembly import Definition
from wavis_plugins.calls.model import Model
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import offers
from wavis_plugins.metamodel.learning import Learner
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.budget import Budget


@dataclass(frozen=True)
class Setup:
    model: Model
    definition: Definition
    evaluator: Choice
    sampler: Choice
    surrogate: Choice
    estimator: Choice
    arguments: Arguments
    budget: Budget
    seed: int | None
    notices: tuple[str, ...]
    low_fidelity: tuple[Choice, Model] | None
    files_read: frozenset[str] = field(default=frozenset(), kw_only=True)
    """Before any call."""

    @property
    def has_surrogate(self) -> bool:
        """With a sampler that does not learn one, it must be asked for."""
        return offers(self.sampler.plugin, Learner) or self.arguments.surrogate is not None
