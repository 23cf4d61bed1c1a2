"""What every command on one system takes: its file, its settings, and where the result goes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any

from . import options as o

if TYPE_CHECKING:
    from mdp_inv._workbench.files.documents import Reading


@dataclass(frozen=True)
class Given:
    """Each field is a flag. The methods import their work late, to keep --help quick."""

    file: o.File
    review_period: o.ReviewPeriod = None
    discount_rate: o.DiscountRate = None
    discount: o.Discount = None
    start: o.Start = None
    major_cost: o.MajorCost = None
    as_json: o.AsJson = False
    output: o.Output = None
    encoding: o.Encoding = None
    decimal: o.Decimal = None
    sheet: o.Sheet = None

    def reading(self) -> "Reading":
        from mdp_inv._workbench.files.documents import Reading

        return Reading(self.encoding, self.decimal, self.sheet)

    def system(self, item: str | None = None, constant: bool = False) -> Any:
        from .inputs import system_from

        return system_from(self.file, self.reading(), self.major_cost, item, constant)

    def settings(self) -> dict[str, Any]:
        from .inputs import settings_from

        return settings_from(
            self.file, self.review_period, self.discount_rate, self.start, self.discount
        )

    def policy(self, typed: str | None, system: object) -> Any:
        from .inputs import policy_from

        return policy_from(typed, self.file, system, self.reading(), self.settings())

    def deliver(self, result: object, system: object, /, **settings: Any) -> None:
        from .outputs import deliver

        major_cost = getattr(system, "major_cost", None)
        deliver(result, self.as_json, self.output, major_cost=major_cost, **settings)


def on_a_system(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets the flags of `Given` after its own, and those as its first argument."""
    shared = inspect.signature(Given).parameters
    file, *flags = shared.values()
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def run(**typed: Any) -> None:
        from .outputs import check_output

        given = Given(**{name: typed.pop(name) for name in shared})
        check_output(given.output, given.file, typed.get("policy"), typed.get("journal"))
        command(given, **typed)

    run.__signature__ = inspect.Signature([file, *own, *flags])  # type: ignore[attr-defined]
    return run
