"""For `compare`: our good policies where the optimum is not known, and the gap to one of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from mdp_inv._model.discounting import Discounting, Start, read_start
from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Optimization
from mdp_inv._simulation.discounted import one_batch
from mdp_inv._simulation.replications import Replications
from mdp_inv._simulation.rivals import Gap, Tunable, gap_by_seeds, gap_in_the_long_run, tuned
from mdp_inv._simulation.run import Simulator
from mdp_inv._support.budget import QUICK_WORK
from mdp_inv._support.errors import ConvergenceError, InputError
from mdp_inv._systems.registry import kind_of

from .contenders import run_method
from .discounting import simulated_total
from .simulate import simulator_of

_ROUGH = 0.5  # a precision that the first runs meet


def searches(
    system: object, options: Mapping[str, Any], period: float | None, seed: int
) -> Iterator[tuple[str, Callable[[], Optimization | Policy]]]:
    """Each rival method, and its search. `period` is that of the user's policies."""
    kind = kind_of(system)
    tunable: Mapping[str, Tunable] = {}
    with suppress(InputError):
        tunable = kind.tunable(system, period)

    def search(name: str) -> Optimization | Policy:
        try:
            return run_method(system, name, options, quick=True, most_work=QUICK_WORK)
        except (InputError, ConvergenceError):
            if name not in tunable:
                raise
        # Another seed than the gap's, or the search's luck would count as the policy's merit.
        return tuned(tunable[name], lambda x: quick_runs(system, [x], seed + 1, None)[0])

    for name in dict.fromkeys([*(kind.rivals or [kind.usual_method(system)]), *tunable]):
        if name != kind.optimal_method:
            yield name, partial(search, name)


def quick_runs(
    system: object, policies: Sequence[Policy], seed: int, start: Start
) -> list[Simulator]:
    """The quickest way to their costs, on common random numbers."""
    kind, state = kind_of(system), read_start(start, system)
    policies = [kind.checked(system, own) for own in policies]
    if kind.common_scenarios:
        return [Replications(x, seed, state) for x in kind.common_scenarios(system, policies)]
    if kind.common_runs:
        return kind.common_runs(system, policies, seed, state)
    return [simulator_of(system, own, seed, state) for own in policies]


def simulated_gap(
    system: object,
    policies: Sequence[Policy],
    discounting: Discounting | None,
    seed: int,
    precision: float,
) -> Gap:
    """Of the first policy to the second."""
    if discounting is None:
        own, rival = quick_runs(system, policies, seed, None)
        return gap_in_the_long_run(own, rival, policies[0], seed, precision)
    if common := kind_of(system).common_scenarios:
        scenarios = common(system, policies, charged=False)
        first, second = (partial(one_batch, x, discounting, precision) for x in scenarios)
        return gap_by_seeds(first, second, seed, precision)

    def total(policy: Policy, seed: int) -> float:
        return simulated_total(system, policy, discounting, seed, _ROUGH).cost

    return gap_by_seeds(partial(total, policies[0]), partial(total, policies[1]), seed, precision)
