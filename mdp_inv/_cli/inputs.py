"""Systems, policies and grids from what is typed on the command line."""

import os
import re
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mdp_inv import beds
from mdp_inv._model.bed import Bed
from mdp_inv._model.discounting import has_horizon
from mdp_inv._model.item import item_names, items_of
from mdp_inv._model.policy import likeliest
from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._systems.registry import kind_of
from mdp_inv._verbs.optimize import optimize
from mdp_inv._workbench.files.documents import Reading
from mdp_inv._workbench.files.reading import read_policy, system_in
from mdp_inv._workbench.files.records import (
    policy_classes,
    policy_from_record,
    system_from_record,
    system_record,
)
from mdp_inv._workbench.files.source import parse_json
from mdp_inv._workbench.oracles.cases import is_described
from mdp_inv.markov import MDP

from .assignments import assignment
from .decisions import policy_of_mdp, state_of
from .options import Flags
from .outputs import deliver


class Given(Flags):
    """The system, the settings and the policy that the flags stand for."""

    @property
    def _reading(self) -> Reading:
        return Reading(self.encoding, self.decimal, self.sheet)

    @cached_property
    def bed(self) -> Bed | None:
        """FILE may be bed:NAME, or bed:NAME/PATTERN/PATTERN... for some of its cases."""
        typed = self.file.as_posix()
        name, *patterns = typed.removeprefix("bed:").split("/")
        if self.file.exists() or not (typed.startswith("bed:") or name in beds.names()):
            return None
        return beds.load(name).select(*patterns) if patterns else beds.load(name)

    def system(self, item: str | None = None, constant: bool = False) -> Any:
        file, major_cost = self.file, self.major_cost if item is None else 0
        kind = "constant" if constant else None
        if bed := self.bed:
            if len(bed) > 1:
                one = f"{file.parts[0]}/{next(iter(bed))}"
                raise InputError(f"{file} has {len(bed)} cases. Name one, as {one}, or use sweep")
            (system,) = bed.values()
            if kind or major_cost is not None:
                record = system_record(system)
                system = system_from_record(record | {"kind": kind or record["kind"]}, major_cost)
        else:
            system = system_in(file, self._reading, major_cost, kind)
        if item is None:
            return system
        names = item_names(items_of(system))
        return items_of(system)[names.index(checks.choice("--item", item, names))]

    def settings(self) -> dict[str, Any]:
        """Those that were given, over those of a bed."""
        given = {key: getattr(self, key) for key in ("review_period", "discount_rate")}
        given["start"] = None if self.start is None else assignment(f"start={self.start}")[1]
        own = {key: value for key, value in given.items() if value is not None}
        usual = dict(getattr(self.bed, "settings", {}))
        if self.discount is not None:
            own["discount"] = self.discount
        if own.keys() & (discounts := {"discount", "discount_rate"}):
            usual = {key: value for key, value in usual.items() if key not in discounts}
        return usual | own

    def discounting(self, system: object) -> dict[str, Any]:
        """The settings that go beside a policy, which carries its own review period."""
        settings = {key: x for key, x in self.settings().items() if key != "review_period"}
        if isinstance(system, MDP) and self.start is not None:
            settings["start"] = state_of(system, self.start)
        return settings

    def policy(self, typed: str | None, system: object) -> Any:
        """A policy with no review period of its own takes that of the settings."""
        settings = self.settings()
        if isinstance(system, MDP):
            if "review_period" in settings:
                raise InputError("an MDP has its own times, and takes no --review-period")
            return policy_of_mdp(typed)
        if typed in kind_of(system).optimizers:
            discounted = "discount_rate" in settings or settings.get("discount", 1) != 1
            starts = discounted or has_horizon(system)
            own = {key: x for key, x in settings.items() if key != "start" or starts}
            return optimize(system, typed, **own).policy
        policy = _written_policy(typed, self.file, system, self._reading)
        period = settings.get("review_period")
        return policy if period is None else kind_of(system).reviewed(policy, period)

    def deliver(
        self, result: object, system: object, shown: object = None, /, **settings: Any
    ) -> None:
        major_cost = getattr(system, "major_cost", None)
        deliver(result, self.as_json, self.output, shown, major_cost=major_cost, **settings)


def _written_policy(given: str | None, file: Path, system: object, reading: Reading) -> Any:
    if given is None:
        try:
            return read_policy(file, system, **reading._asdict())
        except InputError as error:
            raise InputError(f"{error}. Give a policy in the file, or as --policy") from None
    kind = kind_of(system)
    if given in policy_classes():
        return policy_from_record({"kind": given})
    if os.path.exists(given) or re.search(r"\.[a-zA-Z]\w*$", given):
        return read_policy(given, system, **reading._replace(sheet=None)._asdict())
    with checks.about("--policy"):
        if "=" in given:
            pairs = re.split(r"[\s;,]+(?=\w+=)", given.strip())
            record = dict(map(assignment, pairs))
            if is_described(system) and "kind" not in record:  # it takes only its own classes
                record["kind"] = likeliest(kind.policies, record).__name__
            return policy_from_record(record)
        if not re.fullmatch(r"[-\d\s,;.()\[\]]+", given):
            checks.choice("a method", given, kind.optimizers)
        if has_horizon(system) and len(pairs := re.split(r"[;)\]][;,\s]*(?=[-\d(\[])", given)) > 1:
            groups = (",".join(re.findall(r"[-0-9.]+", pair)) for pair in pairs)
            return parse_json(f"[{','.join(f'[{x}]' if ',' in x else x for x in groups)}]")
        if "." in given:
            return policy_from_record(parse_json(f"[{','.join(re.findall(r'[-0-9.]+', given))}]"))
        levels, each = [int(level[:20]) for level in re.findall(r"-?\d+", given)], kind.typed_levels
        if each and len(levels) % each:
            raise InputError(f"each item needs {each} levels, got {checks.show(given)}")
        return policy_from_record(np.reshape(levels, (-1, each)).tolist() if each else levels)


def options_from(texts: list[str] | None) -> dict[str, Any]:
    options = dict(map(assignment, texts or []))
    for key in options.keys() & {"system", "policy", "method"}:
        raise InputError(f"a method has no option {key!r}; the command has its own place for that")
    return options


def grid_from(texts: list[str]) -> dict[str, list[float]]:
    grid = {}
    for text in texts:
        key, _, values = text.rpartition("=")
        try:
            if ":" in values:
                first, last, count = map(float, values.split(":"))
                spread = np.linspace(first, last, checks.whole("the count", count, 1, 10**6))
                numbers = [float(f"{value:.12g}") for value in spread]
            else:
                numbers = [float(value) for value in values.split(",")]
        except ValueError:
            raise InputError(
                f"--vary takes KEY=1,2,5 or KEY=FIRST:LAST:COUNT, got {checks.show(text)}"
            ) from None
        if key in grid:
            raise InputError(f"--vary names {key!r} twice")
        grid[key] = numbers
    return grid
