"""The commands `fit`, `sweep`, `beds` and `oracle`. Each imports its work late, for --help."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option, echo

import mdp_inv as mi
from mdp_inv._support.errors import InputError
from mdp_inv._support.progress_display import showing_progress

from . import options as o
from .given import on_a_system

if TYPE_CHECKING:
    from .inputs import Given

_Cost = Annotated[float | None, Option(help="For every item.")]
_Column = Annotated[str | None, Option(metavar="TITLE", help="If its title is unusual.")]


def fit(
    context: Context,
    file: Annotated[Path, Argument(metavar="FILE", help="Order lines, or demand per period.")],
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="The family file: .toml, .json or .csv. Default: print it."),
    ] = None,
    period: Annotated[
        str | None, Option(help="day, week, month or year. Default: week, or that of the totals.")
    ] = None,
    lines: Annotated[
        str | None, Option(help="orders or totals. Default: totals if regular or dense.")
    ] = None,
    absent: Annotated[str | None, Option(help="zero or skip, for a period with no figure.")] = None,
    returns: Annotated[str, Option(help="net, or ignore.")] = "net",
    major_cost: Annotated[float | None, Option(help="For each order.")] = None,
    holding_cost: _Cost = None,
    order_cost: _Cost = None,
    backorder_cost: _Cost = None,
    shortage_cost: _Cost = None,
    fill_rate: _Cost = None,
    lead_time: _Cost = None,
    date_column: _Column = None,
    period_column: _Column = None,
    year_column: _Column = None,
    item_column: _Column = None,
    quantity_column: _Column = None,
    leave_out: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column or an item. May be repeated.")
    ] = None,
    items_in: Annotated[
        str | None, Option(help="rows or columns, if a table of totals leaves it open.")
    ] = None,
    dates: Annotated[
        str | None, Option(help="day-first or month-first, if the dates leave it open.")
    ] = None,
    as_json: o.AsJson = False,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Make a family from a history of demand, and test each fit."""
    from mdp_inv._support.atomic import replacing
    from mdp_inv._workbench.files.writing import SUFFIXES, write

    from .outputs import check_output, deliver

    check_output(output, file, suffixes=SUFFIXES)
    # Every other flag is the argument of that name, or the title of a role's column.
    names = [x.name for x in context.command.params if x.name not in ("file", "output", "as_json")]
    typed = {name: value for name in names if name and (value := context.params[name]) is not None}
    columns = {x.removesuffix("_column"): typed.pop(x) for x in [*typed] if x.endswith("_column")}
    result = mi.fit(file, columns=columns, **typed)
    if output is None and not as_json:
        echo(result._toml().encode(), nl=False)  # TOML is UTF-8, whatever the terminal is
        return
    if output is not None and output.suffix.lower() == ".toml":
        with replacing(output) as target:
            target.write(result._toml())
    elif output is not None:
        write(result.family, output)
    deliver(result, as_json, None)


@on_a_system
def sweep(
    given: "Given",
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES", help="Such as major_cost=25,250 or lead_time=0:2:5. Repeat it."
        ),
    ] = None,
    method: o.Methods = None,
    optimal: o.Optimal = None,
    journal: Annotated[
        Path | None, Option(help="Keeps each case, so that a run resumes. Default: OUTPUT.journal.")
    ] = None,
    workers: Annotated[
        int | None, Option(help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this dask cluster.")
    ] = None,
    summary: Annotated[
        bool, Option("--summary", help="Give each method's mean and worst error and gap.")
    ] = False,
    by: Annotated[
        list[str] | None,
        Option(metavar="KEY", help="Give that summary for each value of a parameter. Repeat it."),
    ] = None,
    seed: o.Seed = 0,
    precision: o.Precision = 1e-3,
) -> None:
    """Run methods over a bed or a grid of parameters, and give one tidy table or its summary."""
    from mdp_inv._workbench.sweeps.axes import names_of, read_by
    from mdp_inv._workbench.sweeps.sweep import NOT_RUN

    from .inputs import grid_from

    grid, bed = grid_from(vary or []), given.bed
    if not (grid or bed):
        raise InputError("sweep needs --vary, or a bed")
    if bed and given.major_cost is not None:
        grid.setdefault("major_cost", [given.major_cost])
    if "major_cost" in grid:
        given = replace(given, major_cost=0)  # a table of items then needs none
    read_by(by, names_of(bed or (), grid))  # before the work
    if journal is None and given.output is not None:
        journal = given.output.with_name(f"{given.output.name}.journal")
    result = mi.sweep(
        bed or given.system(),
        grid,
        method or None,
        journal=journal,
        workers=workers,
        scheduler=scheduler,
        optimal=optimal,
        seed=seed,
        precision=precision,
        **given.settings(),
    )
    given.deliver(result.summary(by) if summary or by else result, None)
    if any((row["failure"] or "").startswith(NOT_RUN) for row in result):
        raise Exit(2)


def beds(name: Annotated[str | None, Argument(help="List this bed's cases.")] = None) -> None:
    """List the published test beds. Any command takes bed:NAME for its FILE."""
    for own in [name] if name else mi.beds.names():
        bed = mi.beds.load(own)
        print(f"bed:{own}, {len(bed)} case(s). {bed.source}")
        for case in bed if name else ():
            print(f"  bed:{own}/{case}")


def oracle(
    words: Annotated[
        list[str] | None,
        Argument(metavar="[FILE | check SUITE RESULTS | schema]", show_default=False),
    ] = None,
    policy: o.Policy = None,
    digits: Annotated[int | None, Option(help="Also give this many significant digits.")] = None,
    discount: o.Discount = None,
    discount_rate: o.DiscountRate = None,
    seed: Annotated[int, Option(help="The seed of the suite and its traces.")] = 0,
    kind: Annotated[
        list[str] | None,
        Option(help="Of the suite, such as item, family, lost-sales, normal-item or mdp."),
    ] = None,
    policy_class: Annotated[
        list[str] | None, Option(help="Only the suite's cases with it, such as SS or CanOrder.")
    ] = None,
    trace: Annotated[
        int | None, Option(metavar="STEPS", help="Add fixed demands, and what must follow.")
    ] = None,
    false_alarm: Annotated[
        float, Option(help="For check: the chance that correct results with half-widths fail.")
    ] = 0.001,
    item: o.Item = None,
    major_cost: o.MajorCost = None,
    as_json: o.AsJson = False,
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .json file. Default: print it.")
    ] = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    sheet: o.Sheet = None,
) -> None:
    """Write reference results for testing other code.

    They are for the model in FILE, or without one a suite of edge cases. `check` sets someone's
    results against a suite, and exits with 1 if any is off. `schema` prints the JSON Schema.
    """
    from mdp_inv._workbench.files.writing import json_text, write
    from mdp_inv._workbench.oracles.checking import check
    from mdp_inv._workbench.oracles.making import schema_text

    from .inputs import Given
    from .outputs import check_output, deliver

    check_output(output, policy, *(words or []), suffixes=(".json",))
    match words or []:
        case ["schema"]:
            print(schema_text(), end="")
            return
        case ["check", suite, results]:
            verdict = check(suite, results, false_alarm=false_alarm)
            deliver(verdict, as_json, output)
            raise Exit(0 if verdict.passed else 1)
        case [name] if name != "check":
            given = Given(
                Path(name), major_cost=major_cost, encoding=encoding, decimal=decimal, sheet=sheet
            )
            system = given.system(item)
            chosen = policy if isinstance(system, mi.MDP) else given.policy(policy, system)
        case []:
            system, chosen = None, policy
        case _:
            raise InputError("oracle takes FILE, or check SUITE RESULTS, or schema, or nothing")
    with showing_progress():
        document = mi.oracle(
            system,
            chosen,
            discount=discount,
            discount_rate=discount_rate,
            digits=digits,
            seed=seed,
            kinds=kind,
            policies=policy_class or None,
            trace=trace,
        )
    if output is not None:
        write(document, output)
    if output is None or as_json:
        print(json_text(document), end="")
    else:
        print(f"{len(document['cases'])} case(s) written to {output}")
