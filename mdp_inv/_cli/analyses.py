"""The commands that analyse one system. Their work is imported late, to keep --help quick."""

from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

import mdp_inv as mi
from mdp_inv._support.progress_display import showing_progress

from . import options as o
from .given import on_a_system

if TYPE_CHECKING:
    from .inputs import Given


@on_a_system
def compare(
    given: "Given",
    method: o.Methods = None,
    optimal: o.Optimal = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each method. Default: none.")
    ] = None,
    levels: Annotated[
        bool, Option("--levels", help="Print every method's levels, and not only the best one's.")
    ] = False,
    constant: o.Constant = False,
    seed: o.Seed = 0,
    precision: o.Precision = 1e-3,
) -> None:
    """Give each method's policy, true cost and gap to the optimum."""
    from mdp_inv._support.text import Printout

    family, shared = given.system(constant=constant), given.settings()
    result = mi.compare(
        family,
        method or None,
        optimal=optimal,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        **shared,
    )
    shown = Printout(result._blocks(all_levels=levels))
    given.deliver(result, family, shown, optimal=optimal, **shared)
    if result.interrupted:
        raise Exit(130)


@on_a_system
def evaluate(
    given: "Given",
    policy: o.Policy = None,
    method: Annotated[
        str, Option("--method", "-m", help="Or tensor-train, or an approximation.")
    ] = "exact",
    option: o.MethodOptions = None,
    item: o.Item = None,
    constant: o.Constant = False,
) -> None:
    """Give the long-run cost and service of a policy."""
    from .inputs import options_from

    options, system = options_from(option), given.system(item, constant)
    options |= given.discounting(system)
    with showing_progress():
        result = mi.evaluate(system, given.policy(policy, system), method, **options)
    given.deliver(result, system, **options)


@on_a_system
def optimize(
    given: "Given",
    method: Annotated[
        str | None, Option("--method", "-m", help="Default: the usual one, such as renewal.")
    ] = None,
    option: o.MethodOptions = None,
    item: o.Item = None,
    constant: o.Constant = False,
) -> None:
    """Find the policy that one method chooses."""
    from mdp_inv._systems.registry import kind_of

    from .inputs import options_from

    system = given.system(item, constant)
    options = given.settings() | given.discounting(system) | options_from(option)
    if not isinstance(system, mi.MDP):
        method = method or kind_of(system).usual_method(system)
    with showing_progress():
        result = mi.optimize(system, method, **options)
    given.deliver(result, system)


@on_a_system
def simulate(
    given: "Given",
    policy: o.Policy = None,
    seed: Annotated[int | None, Option(help="Default: one is drawn, and printed.")] = None,
    precision: o.Precision = 1e-3,
    item: o.Item = None,
) -> None:
    """Simulate a policy, with an interval for every measure."""
    shared = given.discounting(system := given.system(item))
    with showing_progress():
        chosen = given.policy(policy, system)
        result = mi.simulate(system, chosen, seed=seed, precision=precision, **shared)
    given.deliver(result, system, **shared)


@on_a_system
def regret(given: "Given", policy: o.Policy = None, item: o.Item = None) -> None:
    """Give the states in which a policy loses, and how much."""
    shared = given.discounting(system := given.system(item))
    with showing_progress():
        result = mi.regret(system, given.policy(policy, system), **shared)
    given.deliver(result, system, **shared)


@on_a_system
def lower_bound(
    given: "Given",
    group_size: Annotated[
        int | None, Option(help="The most items in a group. Default: what takes seconds.")
    ] = None,
    constant: o.Constant = False,
) -> None:
    """Give a cost that no policy can beat."""
    family = given.system(constant=constant)
    shared = given.settings() | given.discounting(family)
    with showing_progress():
        result = mi.lower_bound(family, group_size, **shared)
    given.deliver(result, family, **shared)
