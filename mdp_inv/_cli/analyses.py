"""The commands that analyse one system. Each imports its work late, to keep --help quick."""

from typing import Annotated

from typer import Exit, Option

from . import options as o


def compare(
    file: o.File,
    method: o.Methods = None,
    optimal: o.Optimal = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each method. Default: none.")
    ] = None,
    review_period: o.ReviewPeriod = None,
    discount_rate: o.DiscountRate = None,
    start: o.Start = None,
    constant: o.Constant = False,
    major_cost: o.MajorCost = None,
    seed: o.Seed = 0,
    precision: o.Precision = 1e-3,
    as_json: o.AsJson = False,
    output: o.Output = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Give each method's policy, true cost and gap to the optimum."""
    from mdp_inv._verbs.compare import compare as run_compare
    from mdp_inv._workbench.files.documents import Reading

    from .inputs import settings_from, system_from
    from .outputs import check_output, deliver

    check_output(output, file)
    family = system_from(file, Reading(encoding, decimal, sheet), major_cost, None, constant)
    shared = settings_from(file, review_period, discount_rate, start)
    result = run_compare(
        family,
        method or None,
        optimal=optimal,
        seed=seed,
        precision=precision,
        time_limit=time_limit,
        **shared,
    )
    deliver(
        result,
        as_json,
        output,
        major_cost=getattr(family, "major_cost", None),
        optimal=optimal,
        **shared,
    )
    if result.interrupted:
        raise Exit(130)


def evaluate(
    file: o.File,
    policy: o.Policy = None,
    review_period: o.ReviewPeriod = None,
    discount_rate: o.DiscountRate = None,
    start: o.Start = None,
    method: Annotated[
        str, Option("--method", "-m", help="Or tensor-train, or an approximation.")
    ] = "exact",
    option: o.MethodOptions = None,
    item: o.Item = None,
    constant: o.Constant = False,
    major_cost: o.MajorCost = None,
    as_json: o.AsJson = False,
    output: o.Output = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Give the long-run cost and service of a policy."""
    from mdp_inv._support.progress_display import showing_progress
    from mdp_inv._verbs.evaluate import evaluate as run_evaluate
    from mdp_inv._workbench.files.documents import Reading

    from .inputs import options_from, policy_from, settings_from, system_from
    from .outputs import check_output, deliver

    check_output(output, file, policy)
    reading, options = Reading(encoding, decimal, sheet), options_from(option)
    system = system_from(file, reading, major_cost, item, constant)
    shared = settings_from(file, review_period, discount_rate, start)
    with showing_progress():
        chosen = policy_from(policy, file, system, reading, shared)
        options |= {key: x for key, x in shared.items() if key != "review_period"}
        result = run_evaluate(system, chosen, method, **options)
    deliver(result, as_json, output, major_cost=getattr(system, "major_cost", None), **options)


def optimize(
    file: o.File,
    method: Annotated[
        str | None, Option("--method", "-m", help="Default: the usual one, such as renewal.")
    ] = None,
    review_period: o.ReviewPeriod = None,
    discount_rate: o.DiscountRate = None,
    start: o.Start = None,
    option: o.MethodOptions = None,
    item: o.Item = None,
    constant: o.Constant = False,
    major_cost: o.MajorCost = None,
    as_json: o.AsJson = False,
    output: o.Output = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Find the policy that one method chooses."""
    from mdp_inv._support.progress_display import showing_progress
    from mdp_inv._systems.registry import kind_of
    from mdp_inv._verbs.optimize import optimize as run_optimize
    from mdp_inv._workbench.files.documents import Reading

    from .inputs import options_from, settings_from, system_from
    from .outputs import check_output, deliver

    check_output(output, file)
    system = system_from(file, Reading(encoding, decimal, sheet), major_cost, item, constant)
    options = settings_from(file, review_period, discount_rate, start)
    options |= options_from(option)
    with showing_progress():
        result = run_optimize(system, method or kind_of(system).usual_method(system), **options)
    deliver(result, as_json, output, major_cost=getattr(system, "major_cost", None))


def simulate(
    file: o.File,
    policy: o.Policy = None,
    review_period: o.ReviewPeriod = None,
    discount_rate: o.DiscountRate = None,
    start: o.Start = None,
    seed: Annotated[int | None, Option(help="Default: one is drawn, and printed.")] = None,
    precision: o.Precision = 1e-3,
    item: o.Item = None,
    major_cost: o.MajorCost = None,
    as_json: o.AsJson = False,
    output: o.Output = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Simulate a policy, with an interval for every measure."""
    from mdp_inv._support.progress_display import showing_progress
    from mdp_inv._verbs.simulate import simulate as run_simulate
    from mdp_inv._workbench.files.documents import Reading

    from .inputs import policy_from, settings_from, system_from
    from .outputs import check_output, deliver

    check_output(output, file, policy)
    reading = Reading(encoding, decimal, sheet)
    system = system_from(file, reading, major_cost, item)
    shared = settings_from(file, review_period, discount_rate, start)
    with showing_progress():
        chosen = policy_from(policy, file, system, reading, shared)
        shared.pop("review_period", None)
        result = run_simulate(system, chosen, seed=seed, precision=precision, **shared)
    deliver(result, as_json, output, major_cost=getattr(system, "major_cost", None), **shared)


def lower_bound(
    file: o.File,
    group_size: Annotated[
        int | None, Option(help="The most items in a group. Default: what takes seconds.")
    ] = None,
    review_period: o.ReviewPeriod = None,
    discount_rate: o.DiscountRate = None,
    start: o.Start = None,
    constant: o.Constant = False,
    major_cost: o.MajorCost = None,
    as_json: o.AsJson = False,
    output: o.Output = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Give a cost that no policy can beat."""
    from mdp_inv._support.progress_display import showing_progress
    from mdp_inv._verbs.lower_bound import lower_bound as run_lower_bound
    from mdp_inv._workbench.files.documents import Reading

    from .inputs import settings_from, system_from
    from .outputs import check_output, deliver

    check_output(output, file)
    family = system_from(file, Reading(encoding, decimal, sheet), major_cost, None, constant)
    shared = settings_from(file, review_period, discount_rate, start)
    with showing_progress():
        result = run_lower_bound(family, group_size, **shared)
    deliver(result, as_json, output, major_cost=getattr(family, "major_cost", None), **shared)
