"""One case of a sweep: the work that is left to do on it, and its rows."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from mdp_inv._model.comparison import BEST_KNOWN_COLUMNS, COMPARISON_COLUMNS, comparison_row
from mdp_inv._support import progress
from mdp_inv._support.errors import InputError, TooLargeError
from mdp_inv._support.machine import quiet_blas
from mdp_inv._support.memo import remembering
from mdp_inv._support.records import Record
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.contenders import Contenders, suited_contenders
from mdp_inv._verbs.contest import Contest
from mdp_inv._verbs.entries import Settings
from mdp_inv._verbs.reference import Reference
from mdp_inv._workbench.files.records import system_record

from .fingerprints import digest, fingerprint
from .journal import Known
from .parameters import system_at
from .sources import our_build

_RESULTS = (*COMPARISON_COLUMNS, "lowest_fill_rate", "policy", "best_known_by")


class Case(NamedTuple):
    """With no `contenders`, it takes those that suit its system, and a row for a known optimum."""

    system: object
    point: dict[str, float]
    settings: Settings
    contenders: Contenders | None
    marks: Mapping[str, str | None]  # by label: what a row is kept under, if it can be

    def key(self) -> str | None:
        try:
            system = system_at(self.system, self.point)
        except InputError:
            return None
        try:
            described: object = system_record(system)
        except InputError:  # a file cannot hold every law, or any function
            described = fingerprint(system)
        settings = [*self.settings[1:3], self.settings.options]
        return digest([described, *settings, our_build()]) if described else None

    def plan(self) -> tuple[Contenders, dict[str, str], str]:
        """The contenders, what each one's row is known by, and what the reference is known by."""
        contenders, options = self.contenders, self.settings.options
        if contenders is None:
            try:
                contenders = suited_contenders(system_at(self.system, self.point), options)
            except InputError:
                contenders = suited_contenders(self.system, options)
        marks = {
            label: our_mark(self.system, entry, self.contenders is None)
            if isinstance(entry, str)
            else self.marks[label] or f"{UNKEPT}{label}"
            for label, entry in contenders.items()
        }
        return (
            contenders,
            marks,
            reference_mark(self.settings.optimal, marks.values(), self.contenders is None),
        )


UNKEPT = "unkept "


def our_mark(system: object, name: str, usual: bool) -> str:
    return name + " on a budget" * (usual and name in kind_of(system).budgets)


def reference_mark(optimal: bool | None, marks: Iterable[str], usual: bool) -> str:
    return f"reference {True if 'optimal' in marks else optimal}" + " with its row" * usual


class Work(NamedTuple):
    number: int
    case: Case
    known: Known

    def is_done(self) -> bool:
        _, marks, reference = self.case.plan()
        whole = self.known.keys() >= {*marks.values(), reference}
        return whole and not self.lacking_a_rival(self.known[reference])

    @property
    def rivals(self) -> str:
        return "first" if self.case.settings.optimal is False else "all"

    def lacking_a_rival(self, reference: Record) -> list[str]:
        """The user's methods whose kept rows did not meet the rivals that they now need."""
        contenders, marks, _ = self.case.plan()
        kept = {
            x: self.known.get(marks[x], {}) for x in marks if not isinstance(contenders[x], str)
        }
        stale = [x for x, row in kept.items() if row.get("rivals", self.rivals) != self.rivals]
        return stale if reference.get("optimum") is None else []


def do_work(work: Work) -> tuple[Known, Known]:
    """The results that will hold for ever, and failures that might not happen again."""
    case, (contenders, marks, mark) = work.case, work.case.plan()
    found: Known = {}
    passing: Known = {}
    try:
        contest = Contest(system_at(case.system, case.point), case.settings)
    except InputError as error:
        return {}, {own: failed(f"{type(error).__name__}: {error}") for own in marks.values()}

    def enter(label: str) -> None:
        try:
            contest.enter(label, contenders[label], quick=case.contenders is None)
        except Exception as error:  # whatever it is, the other methods go on
            passing[marks[label]] = failed(f"{type(error).__name__}: {error}")

    with quiet_blas(), remembering(), progress.listening(lambda *_: None):
        for label, own_mark in marks.items():
            if own_mark not in work.known or (own_mark == "optimal" and mark not in work.known):
                enter(label)
        if mark not in work.known:
            found[mark] = contest.reference(with_row=case.contenders is None)._asdict()
        reference = found.get(mark) or work.known[mark]
        for label in work.lacking_a_rival(reference):
            enter(label)
        if rivals := work.rivals if reference.get("optimum") is None else None:
            contest.meet_best_known(among_rows=False)  # a row is kept, whatever is beside it
    for label, cause in contest.failures.items():
        lasting = isinstance(contenders[label], str) and not isinstance(cause, TooLargeError)
        (found if lasting else passing)[marks[label]] = failed(str(cause))
    for row in (result := contest.comparison(Reference())) if contest.entries else ():
        rival = None if row.gap_to_best_known is None else result.best_known_by
        own = comparison_row(row) | {"best_known_by": rival, "failure": None, "rivals": rivals}
        if row.method in marks:
            (passing if marks[row.method].startswith(UNKEPT) else found)[marks[row.method]] = own
        else:
            found[mark]["row"] = own
    return found, passing


def failed(reason: str) -> Record:
    return {**dict.fromkeys(_RESULTS), "failure": reason}


def rows_of(case: Case, known: Known, otherwise: str) -> list[Record]:
    """The gaps are taken afresh, since the methods beside a row may have changed."""
    _, marks, mark = case.plan()
    reference = known.get(mark, {})
    named = {label: known.get(own) or failed(otherwise) for label, own in marks.items()}
    named |= {"optimal": reference["row"]} if "row" in reference else {}
    rows: list[Record] = [
        {"method": label} | row | {"method": label} for label, row in named.items()
    ]
    done = [row for row in rows if row["failure"] is None]
    gaps = Reference(reference.get("optimum"), reference.get("lower_bound")).gaps(done)
    for row, own in zip(done, gaps, strict=True):
        row |= own
        row.pop("rivals", None)
        if reference.get("optimum") is not None:
            row |= dict.fromkeys([*BEST_KNOWN_COLUMNS, "best_known_by"])
    return rows
