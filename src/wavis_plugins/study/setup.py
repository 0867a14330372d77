"""All that a study has settled before its first call, whatever its question."""

from dataclasses import dataclass
from typing import NamedTuple

from wavis_plugins.calls.assembly import Definition
from wavis_plugins.calls.model import Model
from wavis_plugins.host.choice import Choice
from wavis_plugins.host.contracts import offers
from wavis_plugins.metamodel.learning import Learner
from wavis_plugins.metamodel.reduced import Challenger
from wavis_plugins.study.arguments import Arguments
from wavis_plugins.study.budget import Budget


class Chosen(NamedTuple):
    """The plugin of each kind that a study uses."""

    evaluator: Choice
    sampler: Choice
    surrogate: Choice
    estimator: Choice
    challenger: Challenger | None
    """A surrogate that may take the place of the other, where the calls keep time histories."""

    @property
    def plugins(self) -> list[Choice]:
        """All of them."""
        challengers = [self.challenger.choice] if self.challenger else []
        return [self.evaluator, self.sampler, self.surrogate, self.estimator, *challengers]

    @property
    def surrogates_label(self) -> str:
        """What tells a study with these surrogates from one with others."""
        challenger = self.challenger and (self.challenger.choice.label, self.challenger.must_win)
        return self.surrogate.label + (f", {challenger}" if challenger else "")

    def name_of(self, *, is_reduced: bool) -> str:
        """Name the reduced model, or the other surrogate."""
        return (self.challenger.choice if self.challenger and is_reduced else self.surrogate).name


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The checked arguments of a study, with the model and the plugins that were made from them."""

    model: Model
    definition: Definition
    """What the user said of the model, from which it can be assembled again."""
    chosen: Chosen
    arguments: Arguments
    budget: Budget
    seed: int | None
    notices: tuple[str, ...]
    """The warnings that arose before any call."""
    low_fidelity: tuple[Choice, Model] | None
    """The evaluator and the model of `cheap_model`."""
    files_read: frozenset[str] = frozenset()
    """The files that were read before any call."""

    @property
    def has_surrogate(self) -> bool:
        """Whether the study uses a surrogate. With a sampler that learns none, the user must name one."""
        return offers(self.chosen.sampler.plugin, Learner) or self.arguments.surrogate is not None
