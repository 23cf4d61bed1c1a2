"""The jobs of a comparison, and the table that their answers make."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from mdp_inv._model.comparison import BEST_KNOWN_COLUMNS, Comparison, Row
from mdp_inv._model.discounting import has_horizon
from mdp_inv._model.item import items_of
from mdp_inv._model.policy import Policy
from mdp_inv._model.results import Optimization
from mdp_inv._simulation.rivals import Gap
from mdp_inv._support import checks
from mdp_inv._support.errors import ConvergenceError, InputError, NeverOrderError, TooLargeError
from mdp_inv._support.progress import announce
from mdp_inv._support.side_by_side import Job, run_jobs
from mdp_inv._systems.kind import options_of
from mdp_inv._systems.registry import optimum_by

from .best_known import searches, simulated_gap
from .contenders import Choice, Contenders, choice_of, run_method, shared_period
from .entries import Entry, Judge, Settings, gap_of, labelled, predicted_by
from .reference import Finding, Reference, by_bound, finding_of, no_optimum

_REFUSALS = (InputError, ConvergenceError)
_NO_ANSWER = (NeverOrderError, TooLargeError, ConvergenceError)  # any other is the user's fault
_QUICK_ITEMS = 3  # with more, the optimum or the bound alone is worth a second process
_Outcome = tuple[Entry | None, Finding | None]


def _or_refusal(work: Callable[[], Any], kinds: tuple[type[Exception], ...] = _REFUSALS) -> Any:
    try:
        return work()
    except kinds as error:
        return error


class Contest:
    """`hold` does everything, side by side. A sweep takes the steps that it lacks, one by one."""

    def __init__(self, system: object, settings: Settings, time_limit: float | None = None) -> None:
        self._time_limit = None if time_limit is None else checks.positive("time_limit", time_limit)
        self._judge, self._settings = Judge(system, settings), settings
        self._system, self._kind = self._judge.system, self._judge.kind
        self.interrupted = False
        self.entries: dict[str, Entry] = {}
        self.failures: dict[str, Exception] = {}
        self._contenders: Contenders = {}
        self._shared: list[object] | None = None
        self._finding: Finding | None = None  # until the optimum has been sought
        self._rivals: dict[tuple[object, ...], Entry | None] = {}  # by name and terms
        self._best_known: dict[str, Any] = {}  # fields of the comparison
        self._gaps: dict[str, Gap | Exception] = {}  # to that policy

    def hold(self, contenders: Contenders, usual: bool) -> None:
        users = [x for x in contenders.values() if not isinstance(x, str)]
        self._shared = [self._system, *(x for x in users if callable(x) or isinstance(x, Policy))]
        jobs = [self._method_job(label, entry, usual) for label, entry in contenders.items()]
        jobs.sort(key=lambda job: usual and job.name not in self._kind.started_first)
        if users and all(isinstance(x, Policy) for x in users):  # their rivals need not wait
            jobs += self._rival_jobs(users, list(contenders.values()), self._lacks_optimum).values()
        self._run([*jobs, *self._reference_jobs(with_row=usual)])
        if self._lacks_optimum():
            self.meet_best_known(among_rows=True)

    def enter(self, label: str, entry: object, quick: bool) -> None:
        self._run([self._method_job(label, entry, quick)])

    def reference(self, with_row: bool) -> Reference:
        self._run(self._reference_jobs(with_row))
        return self.known_reference

    @property
    def known_reference(self) -> Reference:
        return (self._finding and self._finding.reference) or Reference()

    def _lacks_optimum(self) -> bool | None:
        return None if self._finding is None else self.known_reference.optimum is None

    def _run(self, jobs: Sequence[Job]) -> None:
        slow = len(items_of(self._system)) > _QUICK_ITEMS
        run_jobs(jobs, self._time_limit, self._shared, slow)

    def _is_optimal(self, entry: object) -> bool:
        return isinstance(entry, str) and entry == self._kind.optimal_method

    def _method_job(self, label: str, entry: object, quick: bool) -> Job:
        """A fault in the user's own function or policy is raised, and not merely noted."""
        self._contenders[label], judge, ours = entry, self._judge, isinstance(entry, str)

        def work() -> _Outcome:
            if isinstance(entry, str):
                found = run_method(self._system, entry, self._settings.options, quick)
                own = judge.entry(label, Choice(found.policy, predicted_by(found), found))
                return own, finding_of(found) if self._is_optimal(entry) else None
            with checks.about(f"method {label!r}"):
                choice = choice_of(self._system, entry, bool(judge.discounting))
                return judge.entry(label, choice), None

        def take(outcome: _Outcome | Exception) -> None:
            if not isinstance(outcome, Exception):
                return self._take(*outcome)
            self.failures[label] = outcome
            if self._shared is not None and len(self.failures) == len(self._contenders):
                raise self.failures[next(iter(self._contenders))]
            announce(f"{label} is left out: {outcome}")
            return self._take(None, Finding() if self._is_optimal(entry) else None)

        attempt = partial(_or_refusal, work, _REFUSALS if ours else _NO_ANSWER)
        return Job(label, attempt, take, runs_users_code=not ours)

    def _take(self, entry: Entry | None, finding: Finding | None) -> None:
        if finding and not (self._finding and self._finding.reference):
            self._finding = finding
        if entry:
            row = entry.row
            self.entries[row.method] = entry
            announce(f"{row.method}: true cost {row.true_cost:.6g}, by {row.true_by}")

    def _reference_jobs(self, with_row: bool) -> list[Job]:
        wanted, options = self._settings.optimal, self._settings.options
        route, jobs = optimum_by(self._system), []

        def seek(system: object, method: str) -> _Outcome:
            best = run_method(system, method, options, quick=not wanted)
            finding = finding_of(best)
            if (
                best.exact
                and with_row
                and method in self._kind.optimizers.keys() - self._contenders
            ):
                choice = Choice(best.policy, predicted_by(best), best)
                return self._judge.entry("optimal", choice), finding
            notes = labelled("the optimum", best.notes) * ("outside" in best.details)
            return None, finding._replace(notes=(*notes, *finding.notes))

        def take_optimum(outcome: _Outcome | Exception) -> None:
            self._take(*(None, no_optimum(outcome)) if isinstance(outcome, Exception) else outcome)

        def take_bound(found: Reference | Exception) -> None:
            notes = self._finding.notes if self._finding else ()
            if isinstance(found, Exception):
                found, notes = Reference(), (*notes, f"No lower bound is known: {found}")
            else:
                announce(f"lower bound: {found.lower_bound:.6g}")
            self._finding = Finding(found, notes)

        def lacks_reference() -> bool | None:
            return None if self._finding is None else self._finding.reference is None

        bound = self._kind.lower_bound
        if bound and options.keys() <= options_of(bound).keys():
            work = partial(_or_refusal, partial(by_bound, self._judge))
            jobs.append(Job("lower bound", work, take_bound, lacks_reference))
        if any(map(self._is_optimal, self._contenders.values())):
            return jobs
        if route and wanted is not False:
            return [
                *jobs,
                Job("optimal", partial(_or_refusal, partial(seek, *route)), take_optimum),
            ]
        note = "The optimum is not known: no method finds it for this system."
        self._finding = Finding(None, (note,) * bool(wanted))
        return jobs

    def _rival_jobs(
        self, policies: Sequence[Any], rows: Sequence[object], wanted: Callable[[], bool | None]
    ) -> dict[tuple[object, ...], Job]:
        """A rule can only act at its reviews, so its rivals keep to those.

        A method that is named in `rows` has no job. With `optimal=False` one rival is enough.
        """
        settings, jobs = self._settings, dict[tuple[object, ...], Job]()
        period = settings.review_period or shared_period(dict(enumerate(policies)))
        at_reviews = period and all(own._is_function for own in policies)
        options = settings.options | ({"review_period": period} if at_reviews else {})

        def work(name: str, search: Callable[[], Optimization | Policy]) -> Entry:
            if isinstance(best := search(), Optimization):
                return self._judge.entry(name, Choice(best.policy, None, best))
            return self._judge.entry(f"{name}, tuned by simulation", Choice(best, None))

        def take(key: tuple[object, ...], found: Entry | Exception) -> None:
            self._rivals[key] = None if isinstance(found, Exception) else found

        def is_wanted(key: tuple[object, ...], earlier: list[tuple[object, ...]]) -> bool | None:
            failed = all(x in self._rivals and not self._rivals[x] for x in earlier)
            return (
                key not in self._rivals and (settings.optimal is not False or failed) and wanted()
            )

        for name, search in searches(self._system, options, period, settings.seed):
            if not any(isinstance(x, str) and x == name for x in rows):
                key, attempt = (name, period, at_reviews), partial(work, name, search)
                need = partial(is_wanted, key, list(jobs))
                jobs[key] = Job(name, partial(_or_refusal, attempt), partial(take, key), need)
            elif settings.optimal is False:
                break
        return jobs

    def _in_order(self) -> dict[str, Entry]:
        return {x: self.entries[x] for x in (*self._contenders, "optimal") if x in self.entries}

    def meet_best_known(self, among_rows: bool) -> None:
        """Give each of the user's policies its gap to the cheapest of ours."""
        entries = self._in_order()
        users = {label: x.row for label, x in entries.items() if x.method is None}
        if not users:
            return
        ours = {label: x for label, x in entries.items() if among_rows and x.method}
        policies = [row.policy for row in users.values()]
        jobs = self._rival_jobs(policies, [x.method for x in ours.values()], lambda: True)
        self._run(list(jobs.values()))
        ours |= {x.row.method: x for x in map(self._rivals.get, jobs) if x}
        allowed = [x.row for x in ours.values() if x.row.meets_targets is not False]
        if allowed:
            self._take_gaps(list(users.values()), min(allowed, key=lambda row: row.true_cost))

    def _take_gaps(self, users: Sequence[Row], best: Row) -> None:
        self._best_known = {
            "best_known": best.true_cost,
            "best_known_by": best.method,
            "best_known_policy": best.policy,
        }
        terms, jobs = (self._judge.discounting, *self._settings[1:3]), []
        for row in users:
            if "simulation" not in (row.true_by, best.true_by):
                if (share := gap_of(row.true_cost, best.true_cost)) is not None:
                    self._gaps[row.method] = Gap(share, 0.0)
            elif best.true_cost > 0:
                work = partial(simulated_gap, self._system, [row.policy, best.policy], *terms)
                name = f"{row.method} beside {best.method}"
                take = partial(self._gaps.__setitem__, row.method)
                jobs.append(Job(name, partial(_or_refusal, work), take, runs_users_code=True))
        self._run(jobs)

    def comparison(self, reference: Reference) -> Comparison:
        entries = self._in_order()
        first, rows = next(iter(entries.values())), [x.row for x in entries.values()]
        left_out = {x: str(self.failures[x]) for x in self._contenders if x in self.failures}
        notes = [f"{label} is left out: {reason}" for label, reason in left_out.items()]
        notes += [note for entry in entries.values() for note in entry.notes]
        if has_horizon(self._system) and not self._judge.discounting:
            notes.append("Costs are means for a period of the horizon.")
        notes += self._finding.notes if self._finding else ()
        gaps = list(reference.gaps(list(map(vars, rows))))
        for row, own_gaps in zip(rows, gaps, strict=True):
            if isinstance(gap := self._gaps.get(row.method, ()), Exception):
                notes.append(f"{row.method} has no gap to the best known policy: {gap}")
            else:
                own_gaps |= zip(BEST_KNOWN_COLUMNS, gap, strict=False)
        return Comparison(
            rows=tuple(replace(row, **own) for row, own in zip(rows, gaps, strict=True)),
            items=first.items,
            fill_rate_targets=first.targets,
            **reference._asdict(),
            **self._best_known,
            seed=self._settings.seed,
            precision=self._settings.precision,
            review_period=self._settings.review_period,
            discount_rate=self._settings.discount_rate,
            left_out=left_out,
            interrupted=self.interrupted,
            notes=(*notes, *["It was interrupted."] * self.interrupted),
        )
