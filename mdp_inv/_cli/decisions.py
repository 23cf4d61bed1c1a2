"""The command that solves a saved `MDP`. Its work is imported late, to keep --help quick."""

import ast
import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mdp_inv as mi
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._support.progress_display import showing_progress

from . import options as o

_NUMBERS = "Numbers with commas between them, or a JSON file of them"


def solve(
    file: Annotated[Path, Argument(metavar="FILE", help="An MDP in TOML or JSON.")],
    discount: Annotated[
        float | None, Option(help="The factor for a unit of time. Default: the average cost.")
    ] = None,
    method: Annotated[
        str | None,
        Option(
            "--method",
            "-m",
            help="policy-iteration, the default; modified-policy-iteration, value-iteration or "
            "linear-program, which is the default under constraints.",
        ),
    ] = None,
    until: Annotated[
        list[str] | None,
        Option(metavar="STATE", help="The total cost until this state; repeat it for more."),
    ] = None,
    horizon: Annotated[int | None, Option(help="The number of decisions.")] = None,
    terminal: Annotated[
        str | None, Option(metavar="COSTS", help=f"At the horizon, by state. {_NUMBERS}.")
    ] = None,
    constraint: Annotated[
        list[str] | None,
        Option(metavar="AMOUNTS<=LIMIT", help="An amount for each row, as for --terminal."),
    ] = None,
    start: Annotated[
        str | None, Option(metavar="LAW", help="Under constraints, as for --terminal.")
    ] = None,
    tolerance: Annotated[float, Option(help="Of the bounds, relative.")] = 1e-10,
    max_iterations: Annotated[int | None, Option(help="Default: the method's own limit.")] = None,
    strict: Annotated[
        bool, Option(help="Fail if the method stops short, or else give what it has.")
    ] = True,
    as_json: o.AsJson = False,
    output: o.Output = None,
    encoding: o.Encoding = None,
) -> None:
    """Find the optimal policy of a saved MDP."""
    from .outputs import check_output, deliver

    pairs = [_amounts_and_limit(typed) for typed in constraint or ()]
    check_output(output, file, terminal, start, *(amounts for amounts, _ in pairs))
    mdp = mi.read_system(file, encoding=encoding)
    if not isinstance(mdp, mi.MDP):
        raise InputError(f"{file} holds a {type(mdp).__name__}, and not an MDP; use optimize")
    settings: dict[str, Any] = {
        "discount": discount,
        "until": [state_of(mdp, typed) for typed in until] if until else None,
        "horizon": horizon,
        "terminal": _numbers("--terminal", terminal),
        "constraints": [(_numbers("--constraint", x), limit) for x, limit in pairs] or None,
        "start": _numbers("--start", start),
        "tolerance": tolerance,
        "max_iterations": max_iterations,
    }
    method = method or ("linear-program" if pairs else "policy-iteration")
    with showing_progress():
        result = mi.solve(mdp, method=method, strict=strict, **settings)
    deliver(result, as_json, output, **settings)


def policy_of_mdp(typed: str | None) -> Any:
    """For `evaluate` and `simulate`."""
    if typed is None:
        raise InputError("an MDP needs a --policy: its rows or actions, or a JSON file from solve")
    if typed.lower().endswith((".csv", ".tex", ".toml")):
        raise InputError(f"a file with an MDP's policy must be JSON, as from solve; got {typed}")
    if labels := _printed_tuple(typed):
        return list(labels)
    if not typed.lower().endswith(".json"):
        return [int(x) if x.isdecimal() else x for x in re.findall(r"[^\s,;\[\]]+", typed)]
    if not isinstance(saved := _json_in(typed), dict) or "choice_probabilities" not in saved:
        return saved
    if saved.get("stage_policies") or saved.get("prices"):
        raise InputError(f"the policy in {typed} goes by the stage or by chance; use Python")
    return saved.get("policy")


def _json_in(name: str) -> Any:
    from mdp_inv._workbench.files.source import parse_json

    with checks.about(name):
        return parse_json(Path(name).read_text(encoding="utf-8-sig", errors="replace"))


def state_of(mdp: "mi.MDP", typed: str) -> Any:
    """The label that is this text, or else the number or the tuple that it spells."""
    from mdp_inv.markov._labels import as_label

    from .assignments import assignment

    with suppress(InputError):
        return mdp.state_labels[mdp.index(typed)]
    return _printed_tuple(typed) or as_label(assignment(f"state={typed}")[1])


def _printed_tuple(typed: str) -> tuple[Any, ...]:
    """Labels as the table of a solution shows them, such as (3,) or ('worn', 2); else empty."""
    with suppress(ValueError, SyntaxError, TypeError):
        if typed.lstrip().startswith("(") and isinstance(found := ast.literal_eval(typed), tuple):
            return found
    return ()


def _amounts_and_limit(typed: str) -> tuple[str, float]:
    amounts, _, limit = typed.rpartition("<=")
    with suppress(ValueError):
        if amounts:
            return amounts.strip(), float(limit)
    raise InputError(f"--constraint takes AMOUNTS<=LIMIT, such as '0,1,1<=0.3', got {typed!r}")


def _numbers(flag: str, typed: str | None) -> Any:
    if typed is None:
        return None
    with checks.about(flag):
        if typed.lower().endswith(".json"):
            return _json_in(typed)
        try:
            return [float(x) for x in typed.strip("[]() ").replace(",", " ").split()]
        except ValueError:
            raise InputError(
                f"it takes numbers, or a JSON file, got {checks.show(typed)}"
            ) from None
