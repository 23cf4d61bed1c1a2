"""All that the verbs, files, oracles, sweeps and commands know of a kind of system."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

from mdp_inv._model.bound import LowerBound
from mdp_inv._model.discounting import Discounting, Total, TotalFrom
from mdp_inv._model.dynamics import Dynamics
from mdp_inv._model.policy import Policy, refuse_function
from mdp_inv._model.results import Evaluation, Optimization
from mdp_inv._model.states import State
from mdp_inv._precise.arithmetic import Arithmetic
from mdp_inv._precise.trace import Tracer
from mdp_inv._simulation.path import Path
from mdp_inv._simulation.rivals import Tunable
from mdp_inv._simulation.run import Simulator
from mdp_inv._simulation.scenario import Scenario
from mdp_inv._support import checks, text
from mdp_inv._support.budget import Budget
from mdp_inv._support.errors import InputError, InputTypeError
from mdp_inv._support.records import Record
from mdp_inv._systems.item.records import demand_record, item_record, read_demand, read_items

System = TypeVar("System")
_Result = TypeVar("_Result", bound=Evaluation)
Entry = tuple[str, Any, Any]  # of an oracle's suite: what is special, the system and its policy


@dataclass(frozen=True, kw_only=True)
class FileForm(Generic[System]):
    keys: Sequence[str]
    needed: Sequence[str]
    read: Callable[[Record], System]
    write: Callable[[System], Record]
    implied_by: Sequence[str] = ()  # a file with one of these keys needs no `kind`


def form_of_fields(system: type[System]) -> FileForm[System]:
    """For a dataclass of plain values, and perhaps an `item`, or demands that may be None."""
    parameters = inspect.signature(system).parameters
    demands = [key for key in parameters if key.endswith("demand")]

    def read(record: Record) -> System:
        own = {"item": read_items([record["item"]])[0]} if "item" in record else {}
        laws = {x: read_demand(record[x], x) if record.get(x) else None for x in demands}
        return system(**record | own | laws)

    def write(given: System) -> Record:
        values = {key: getattr(given, key) for key in parameters}
        writers: dict[str, Any] = {"item": item_record, **dict.fromkeys(demands, demand_record)}
        return {
            key: writers.get(key, text.plain)(x)
            for key, x in values.items()
            if x is not None or key not in demands
        }

    needed = [key for key, x in parameters.items() if x.default is x.empty and key not in demands]
    return FileForm(keys=list(parameters), needed=needed, read=read, write=write)


@dataclass(frozen=True, kw_only=True)
class OracleForm(Generic[System]):
    conventions: Sequence[str]
    suite: Callable[[int], Iterator[Entry]] | None = None  # from a seed
    # In fractions or many digits: on the states of an evaluation, or else from the policy alone.
    solve: Callable[[Arithmetic, System, Evaluation], Record] | None = None
    figures: Callable[[Arithmetic, System, Any], Record] | None = None
    route: str = "elimination on the chain written out state by state"
    tracer: Callable[[System, Any], Tracer] | None = None
    trace_conventions: Sequence[str] = ()
    # For a system of functions, which no file holds. Its `solve` may be given a `discount` too.
    describe: Callable[[System], Record] | None = None


def with_review_period(policy: Any, period: float) -> Any:
    own = getattr(policy, "review_period", period + 1)
    if own is None and is_dataclass(policy) and not isinstance(policy, type):
        return replace(policy, review_period=period)
    if own != period:
        raise InputError(f"the policy {policy} cannot take a review_period of {period:g}")
    return policy


@dataclass(frozen=True, kw_only=True)
class Kind(Generic[System]):
    """A system is a dataclass. A sweep can vary its numbers, and those of its items and parts."""

    name: str
    system: type[System]
    takes: Callable[[System], bool] = lambda _: True  # where several kinds share a class
    policies: Collection[type[Policy]]
    read_policy: Callable[[System, Any], Policy]
    # "exact" comes first. It raises NoExactRouteError where only the simulator can tell.
    evaluators: Mapping[str, Callable[[System, Any], Evaluation]]
    # Keyword-only arguments are options. "optimal" is the best of all policies.
    optimizers: Mapping[str, Callable[..., Optimization]]
    usual_method: Callable[[System], str]
    file_form: FileForm[System]
    # By method of `evaluate`, for a policy and a rate. "quick" takes a budget too.
    discounters: Mapping[str, Callable[..., TotalFrom]] = field(default_factory=dict)
    scenario: Callable[[System, Any], Scenario] | None = None
    simulator: Callable[[System, Any, int, State | None], Simulator] | None = None  # if not that
    path: Callable[[System, Any, float | None], Path] | None = None  # if nothing is random
    total_simulator: Callable[[System, Any, Discounting, int, float], Total] | None = None
    oracle_form: OracleForm[System] | None = None
    dynamics: Callable[[System, Any, float], Dynamics] | None = None  # for a policy and a rate
    reviewed: Callable[[Any, float], Any] = with_review_period  # a policy, at these reviews only
    optimal_method: str = "optimal"  # the one that gives the best of all policies, if it has one
    no_optimum: str = ""  # if it has none, what a refusal adds
    typed_levels: int = 0  # how many of the bare numbers on a command line go to each item

    # For `compare`: the methods that it runs unasked, and how it keeps to seconds.
    compared: Callable[[System], Sequence[str]] | None = None
    periodic_only: Collection[str] = ()  # those of them that need a review_period
    started_first: Sequence[str] = ()  # of those compared, where the order of work matters
    budgets: Mapping[str, float] = field(default_factory=dict)  # a method's second argument
    require_quick: Callable[[Any, str], None] | None = None  # refuses a method that would be slow
    quick_evaluator: Callable[[System, Any, Budget], Evaluation] | None = None
    lower_bound: Callable[..., LowerBound] | None = None  # its second argument is a group size
    # For the best known policy: the methods to try, a quick one first; by default the usual one.
    rivals: Sequence[str] = ()
    # At a review period: what to tune by simulation if a rival of that name is out of reach.
    tunable: Callable[[System, float | None], Mapping[str, Tunable]] = lambda *_: {}
    # For several policies on common random numbers, where one seed alone does not give those.
    common_scenarios: Callable[..., list[Scenario]] | None = None
    common_runs: Callable[[System, Any, int, State | None], list[Simulator]] | None = None

    def checked(self, system: System, given: object) -> Policy:
        """A user's policy, as the analyses and the simulators take it."""
        refuse_function(given)
        if isinstance(given, Evaluation):
            raise InputTypeError("policy is a whole result; give result.policy")
        return self.read_policy(system, given._on(system) if isinstance(given, Policy) else given)

    def with_dynamics(self, result: _Result, system: System, rate: float | None) -> _Result:
        """A new result, which then has Q-values. It is changed in place, as a copy costs time."""
        vars(result)["_dynamics"] = (
            partial(self.dynamics, system, result.policy, rate or 0.0)
            if self.dynamics
            else f"no method finds the best of all policies for the kind {self.name!r}"
            + self.no_optimum
        )
        return result


def options_of(method: Callable[..., object]) -> Mapping[str, object]:
    return getattr(inspect.unwrap(method), "__kwdefaults__", None) or {}


def check_options(name: str, method: Callable[..., object], given: Collection[str]) -> None:
    known = options_of(method)
    for option in sorted(set(given) - known.keys()):
        raise InputTypeError(
            f"method {name!r} has no option {option!r}{checks.suggestion(option, known)}; "
            f"its options are {', '.join(known) or 'none'}"
        )
