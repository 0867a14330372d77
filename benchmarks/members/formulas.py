"""The tables of the problems that are given as one formula: their errors, and their verdicts."""

from collections.abc import Iterable, Sequence

from benchmarks.gate.rows import FAMILIES, ROWS
from benchmarks.gate.runs import Trial
from benchmarks.members import figures, peers
from benchmarks.members.groups import GROUPS, MEMBER_GROUPS, PROBLEMS, SPARE_CALLS, within_reach
from benchmarks.members.plan import Budget, Plan
from benchmarks.members.runs import Run, run_member
from benchmarks.pages import markdown

BUDGETS = 16, 24, 48, None
# How far the target lies above the true β, with the budgets at which that is tried.
TARGETS = {0.03: (16, 24, 48, 100, None), 0.5: (24, None), -0.5: (24, None)}


def _left_out(names: Sequence[str], budgets: Iterable[Budget]) -> str:
    """Say which problems have too many variables for which budgets."""
    missing = [
        f"`{name}` at {budget}" for name in names for budget in budgets if not within_reach([name], budget)
    ]
    if not missing:
        return ""
    return f"\n\nA budget below the number of variables plus {SPARE_CALLS} is left out: {', '.join(missing)}."


def budgets_table(plan: Plan) -> str:
    """Run the members at each budget, and set the peers' stored runs beside them."""
    budgets, rows, every_name = plan.budgets or BUDGETS, [], []
    for group, members in MEMBER_GROUPS.items():
        names = plan.chosen(members)
        every_name += names
        methods = {}
        for budget in budgets:
            method = "no options" if budget is None else f"`budget={budget}`"
            methods[method] = plan.repeat(run_member, within_reach(names, budget), budget)
        for method, runs in (methods | peers.stored_runs(names)).items():
            for label, own in plan.rows(group, runs):
                rows.append(
                    [label, method, *figures.accuracy(own), *figures.cost(own), figures.own_seconds(own)]
                )
    header = ["members", "method", *figures.ACCURACY, *figures.COST, "own s"]
    return markdown(header, rows) + _left_out(every_name, budgets)


def decisions_table(plan: Plan) -> str:
    """Run every problem with targets near its true β, and count the verdicts."""
    rows, every_budget = [], set()
    for above, own_budgets in TARGETS.items():
        right, wrong = ("not-met", "met") if above > 0 else ("met", "not-met")
        target = f"β {'+' if above > 0 else '−'} {abs(above)}"
        for group, members in GROUPS.items():
            for budget in plan.budgets or own_budgets:
                every_budget.add(budget)
                runs = plan.repeat(run_member, within_reach(plan.chosen(members), budget), budget, above)
                for label, own in plan.rows(group, runs):
                    verdicts = [run.verdict for run in own]
                    wrong_count = f"{verdicts.count(wrong)} of {len(own)}"
                    right_share = figures.share([verdict == right for verdict in verdicts])
                    rows.append(
                        [target, label, budget or "none", wrong_count, right_share, *figures.cost(own)]
                    )
    header = ["target", "problems", "budget", "wrong", "right", *figures.COST]
    return markdown(header, rows) + _left_out(plan.chosen(PROBLEMS), sorted(every_budget - {None}))


def _gate_run(name: str, seed: int, budget: int) -> Run:
    outcome = ROWS[name].on_a_budget(budget).run(Trial(seed))
    [estimate] = outcome.estimates
    return Run.of(name, outcome.answer, estimate.reference, estimate.reference_cov)


def sharp_table(plan: Plan) -> str:
    """Run the gate's sharp and rough problems on small budgets, where no answer should be narrow."""
    rows = []
    for family in "sharp", "rough":
        names = [name for name in FAMILIES[family] if name != "lost-calls"]  # that row takes no budget
        for budget in filter(None, plan.budgets or BUDGETS):
            for label, own in plan.rows(family, plan.repeat(_gate_run, plan.chosen(names), budget)):
                rows.append([label, budget, *figures.accuracy(own)])
    return markdown(["problems", "budget", *figures.ACCURACY], rows)
