"""The commands that analyse one system. Each imports its work late, to keep --help quick."""

from typing import Annotated

from typer import Exit, Option

from . import options as o
from .given import Given, on_a_system


@on_a_system
def compare(
    given: Given,
    method: o.Methods = None,
    optimal: o.Optimal = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each method. Default: none.")
    ] = None,
    constant: o.Constant = False,
    seed: o.Seed = 0,
    precision: o.Precision = 1e-3,
) -> None:
    """Give each method's policy, true cost and gap to the optimum."""
    from mdp_inv._verbs.compare import compare as run_compare

    family, shared = given.system(constant=constant), given.settings()
    result = run_compare(
        family,
        method or None,
        optimal=optimal,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        **shared,
    )
    given.deliver(result, family, optimal=optimal, **shared)
    if result.interrupted:
        raise Exit(130)


@on_a_system
def evaluate(
    given: Given,
    policy: o.Policy = None,
    method: Annotated[
        str, Option("--method", "-m", help="Or tensor-train, or an approximation.")
    ] = "exact",
    option: o.MethodOptions = None,
    item: o.Item = None,
    constant: o.Constant = False,
) -> None:
    """Give the long-run cost and service of a policy."""
    from mdp_inv._support.progress_display import showing_progress
    from mdp_inv._verbs.evaluate import evaluate as run_evaluate

    from .inputs import options_from

    options, system = options_from(option), given.system(item, constant)
    options |= {key: x for key, x in given.settings().items() if key != "review_period"}
    with showing_progress():
        result = run_evaluate(system, given.policy(policy, system), method, **options)
    given.deliver(result, system, **options)


@on_a_system
def optimize(
    given: Given,
    method: Annotated[
        str | None, Option("--method", "-m", help="Default: the usual one, such as renewal.")
    ] = None,
    option: o.MethodOptions = None,
    item: o.Item = None,
    constant: o.Constant = False,
) -> None:
    """Find the policy that one method chooses."""
    from mdp_inv._support.progress_display import showing_progress
    from mdp_inv._systems.registry import kind_of
    from mdp_inv._verbs.optimize import optimize as run_optimize

    from .inputs import options_from

    system, options = given.system(item, constant), given.settings() | options_from(option)
    with showing_progress():
        result = run_optimize(system, method or kind_of(system).usual_method(system), **options)
    given.deliver(result, system)


@on_a_system
def simulate(
    given: Given,
    policy: o.Policy = None,
    seed: Annotated[int | None, Option(help="Default: one is drawn, and printed.")] = None,
    precision: o.Precision = 1e-3,
    item: o.Item = None,
) -> None:
    """Simulate a policy, with an interval for every measure."""
    from mdp_inv._support.progress_display import showing_progress
    from mdp_inv._verbs.simulate import simulate as run_simulate

    system, shared = given.system(item), given.settings()
    shared.pop("review_period", None)
    with showing_progress():
        chosen = given.policy(policy, system)
        result = run_simulate(system, chosen, seed=seed, precision=precision, **shared)
    given.deliver(result, system, **shared)


@on_a_system
def lower_bound(
    given: Given,
    group_size: Annotated[
        int | None, Option(help="The most items in a group. Default: what takes seconds.")
    ] = None,
    constant: o.Constant = False,
) -> None:
    """Give a cost that no policy can beat."""
    from mdp_inv._support.progress_display import showing_progress
    from mdp_inv._verbs.lower_bound import lower_bound as run_lower_bound

    family, shared = given.system(constant=constant), given.settings()
    with showing_progress():
        result = run_lower_bound(family, group_size, **shared)
    given.deliver(result, family, **shared)
