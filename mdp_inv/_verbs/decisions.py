"""The verbs for an `MDP`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mdp_inv._kernels import walks
from mdp_inv._model.discounting import read_rate
from mdp_inv._simulation.estimates import ratio_interval
from mdp_inv._simulation.path import Path, periods_in
from mdp_inv._simulation.run import require_events
from mdp_inv._support import checks, progress, text
from mdp_inv._support.arrays import Floats, Ints
from mdp_inv._support.errors import InputError
from mdp_inv._systems.kind import check_options
from mdp_inv.markov import MDP, solve
from mdp_inv.markov._classes import recurrent_classes, steps_from
from mdp_inv.markov._given import Evaluated, evaluate_policy, read_policy
from mdp_inv.markov._inputs import without_own_states
from mdp_inv.markov._labels import as_label
from mdp_inv.markov._problem import Problem

_RUNS = 64  # of the long-run cost
_FIRST_STEPS, _FIRST_TOTALS = 4096, 1024
_STEPS_PER_CALL = 2**24  # a fraction of a second, between reports of progress
_MOST_TOTALS_PER_CALL = 2**18
_MARGIN = 1.25  # aiming past the target makes a stop on a lucky small variance rare
_LEFT_OUT = 1e-4  # the weight at which a discounted run ends, over the precision
_CANCELLING = 0.1  # a cost below this share of its gains and losses is judged by that share


def read_factor(discount: object, rate: object) -> float | None:
    """For a unit of the MDP's time."""
    if discount is not None and rate is not None:
        raise InputError("give discount, a period's factor, or discount_rate, and not both")
    factor = math.exp(-read_rate(rate)) if discount is None else checks.number("discount", discount)
    return None if factor == 1 else checks.fraction("discount", factor)


def read_first(mdp: MDP, start: Any) -> int:
    with checks.about("start"):
        return 0 if start is None else mdp.index(as_label(start))


def evaluate_mdp(
    mdp: MDP,
    policy: object,
    method: str,
    rate: object,
    discount: object,
    start: object,
    **options: Any,
) -> Evaluated:
    check_options(checks.choice("method", method, ["exact"]), evaluate_policy, options)
    factor = read_factor(discount, rate)
    return evaluate_policy(mdp, policy, factor, read_first(mdp, start), **options)


def optimize_mdp(
    mdp: MDP, *, discount_rate: object = None, discount: object = None, start: object = None
) -> Evaluated:
    factor, first = read_factor(discount, discount_rate), read_first(mdp, start)
    best = solve(mdp, factor)
    return replace(evaluate_policy(mdp, best, factor, first), method="optimal")


class Costs(NamedTuple):
    cost: float | None
    discounted_cost: float | None

    def _plain(self) -> dict[str, float | None]:
        return self._asdict()


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulated(text.Shown):
    """A policy's simulated costs from a start, with the half-widths of their 95 % intervals."""

    cost: float | None
    discounted_cost: float | None
    half_width: Costs
    seed: int
    precision: float
    steps: int
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return text.plain(self)

    def _blocks(self) -> Sequence[text.Block]:
        rows = [
            (name.replace("_", " "), f"{getattr(self, name):.6g}", f"{width:.2g}")
            for name, width in self.half_width._asdict().items()
            if width is not None
        ]
        table = text.Table(("measure", "mean", "half-width"), rows)
        return f"Simulated over {self.steps:,} decisions, with seed {self.seed}", table, *self.notes


def simulate_mdp(
    mdp: MDP,
    policy: object,
    seed: int,
    precision: float,
    rate: object,
    discount: object,
    start: object,
) -> Simulated:
    factor, first = read_factor(discount, rate), read_first(mdp, start)
    runs = _Runs(mdp, read_policy(mdp, policy), first, seed, precision)
    several = (
        f"From {mdp._states.name(first)} the policy ends in one of {runs.endings} recurrent "
        "classes, by chance, so no run shows its long-run cost. Give a start in one of them, or "
        "use evaluate"
    )
    if runs.endings > 1 and factor is None:
        raise InputError(several)
    cost, width = runs.long_run() if runs.endings == 1 else (None, None)
    total, total_width = (None, None) if factor is None else runs.discounted(factor)
    notes = [f"{several}."] * (runs.endings > 1)
    counting = runs.recurrent if factor is None else runs.reachable
    if unseen := int((counting & (runs.seen == 0)).sum()):
        notes.append(f"The intervals leave out {unseen:,} reachable state(s) that no run met.")
    return Simulated(
        cost=cost,
        discounted_cost=total,
        half_width=Costs(width, total_width),
        seed=seed,
        precision=precision,
        steps=runs.steps,
        notes=tuple(notes),
    )


def mdp_path(mdp: MDP, policy: object, seed: int, duration: float | None) -> Path:
    return _Runs(mdp, read_policy(mdp, policy), 0, seed, 1).path(duration)


class _Runs:
    """The next state is drawn. A row's cost and time count as their means."""

    def __init__(self, mdp: MDP, chances: Floats, start: int, seed: int, precision: float) -> None:
        self._rows = rows = mdp._rows
        self._start, self._precision, self.steps = start, precision, 0
        self._random = np.random.Generator(np.random.SFC64(seed))
        chances = chances[rows.originals]
        self._used, choices = np.flatnonzero(chances), rows.summed_by_state(chances)
        self._laws = walks.Laws(choices[:, self._used]), walks.Laws(rows.transitions[self._used])
        moves = without_own_states(choices @ rows.transitions)
        self.reachable = np.isfinite(steps_from(moves, np.array([start])))
        self.seen = np.zeros(len(self.reachable), np.uint8)
        classes = recurrent_classes(moves)
        self.endings = int(self.reachable[classes.firsts].sum())
        self.recurrent = self.reachable & (classes.of_state >= 0)

    def path(self, duration: float | None) -> Path:
        """The number of each state, at the mean times of the decisions."""
        rows, state, times, seen = self._rows, np.array([self._start]), [0.0], list[int]()
        by_row = np.column_stack([rows.cost, rows.time, np.ones(len(rows.cost))])[self._used]
        while len(seen) < periods_in(None) if duration is None else times[-1] <= duration:
            periods_in(len(seen))  # refuses too many
            seen.append(int(state[0]))
            times.append(times[-1] + self._walk(by_row, state, np.ones(1, np.int64), 0)[0, 2])
        return Path(np.array(times[:-1]), np.reshape(seen, (-1, 1, 1)), ["state"])

    def long_run(self) -> tuple[float, float]:
        """Each stretch is the warm-up of a longer one. Random lengths keep the runs out of step."""
        first = self._start if self.recurrent[self._start] else self.recurrent.argmax()
        rows, states = self._rows, np.full(_RUNS, first)  # the way into the class does not count
        by_row = np.column_stack([rows.cost, rows.time, np.ones(len(rows.cost))])[self._used]
        length = _FIRST_STEPS + int(self.recurrent.sum()) // _RUNS
        while True:
            require_events(2 * _RUNS * length, f"to reach precision={self._precision:g}")
            self._stretch(by_row, states, self._random.integers(length // 8, length // 2, _RUNS))
            lengths = self._random.integers(length, length + length // 2, _RUNS)
            costs, sizes, times, _ = self._stretch(by_row, states, lengths).T
            mean, width = map(float, ratio_interval(costs, times))
            if (growth := self._growth(mean, sizes.sum() / times.sum(), width)) is None:
                return mean, width
            length = math.ceil(length * growth)

    def _stretch(self, by_row: Floats, states: Ints, lengths: Ints) -> Floats:
        sums, left = np.zeros((_RUNS, 4)), lengths
        while left.any():
            progress.report("simulating", 1 - float(left.sum() / lengths.sum()))
            sums += self._walk(
                by_row, states, part := np.minimum(left, _STEPS_PER_CALL // _RUNS), 0
            )
            left = left - part
        return sums

    def discounted(self, factor: float) -> tuple[float, float]:
        problem = Problem(self._rows, factor)
        by_row = np.column_stack([problem.cost, self._rows.time, problem.carry])[self._used]
        least, purpose = _LEFT_OUT * min(self._precision, 1e-3), f"to discount by {factor}"
        leak = float(problem.weight[self._used].max())
        each, wanted = -math.log(least) / leak, _FIRST_TOTALS  # a run's steps are at first a guess
        batches: list[Floats] = []
        while True:
            require_events(wanted * each, purpose)
            while (done := sum(map(len, batches))) < wanted:
                progress.report("simulating the discounted cost", done / wanted)
                count = min(wanted - done, _MOST_TOTALS_PER_CALL, math.ceil(_STEPS_PER_CALL / each))
                sums = self._walk(by_row, np.full(count, self._start), np.full(count, 2**52), least)
                batches.append(sums[:, :2].copy())
                each = float(sums[:, 3].mean())
            costs, sizes = np.concatenate(batches).T
            mean, width = map(float, ratio_interval(costs, np.ones(1)))
            if (growth := self._growth(mean, sizes.mean(), width)) is None:
                return mean, width + least * float(sizes.mean())
            wanted = math.ceil(wanted * growth)

    def _walk(self, by_row: Floats, states: Ints, steps: Ints, least: float) -> Floats:
        random = self._random.bit_generator
        sums = walks.walk(*self._laws, by_row, states, steps, least, self.seen, random)
        self.steps += int(sums[:, 3].sum())
        return sums

    def _growth(self, mean: float, size: float, width: float) -> float | None:
        """How much more it takes to reach the precision, if any."""
        target = self._precision * max(abs(mean), _CANCELLING * size)
        return _MARGIN * (width / target) ** 2 if width > target else None
