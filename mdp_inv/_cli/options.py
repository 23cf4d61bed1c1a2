"""The arguments and flags that several commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

File = Annotated[
    Path,
    Argument(metavar="FILE", help="A system in TOML, JSON, CSV or a workbook; or bed:NAME/CASE."),
]
MajorCost = Annotated[float | None, Option(help="It takes the place of any in the file.")]
Item = Annotated[
    str | None, Option(metavar="NAME", help="Take this item alone, without the major cost.")
]
_POLICY_HELP = "A file; levels such as '2,9,15 0,3,7'; 'R=6 Q=39'; or a method of optimize."
Policy = Annotated[str | None, Option("--policy", "-p", help=f"{_POLICY_HELP} Default: FILE's.")]
Methods = Annotated[
    list[str] | None,
    Option("--method", "-m", help="A method to run; repeat it for more. Default: all."),
]
Optimal = Annotated[
    bool | None,
    Option(help="Seek the optimum wherever memory allows, or never. Default: if quick."),
]
ReviewPeriod = Annotated[
    float | None, Option(help="The time between reviews. Default: continuous.")
]
Seed = Annotated[int, Option(help="The seed of any simulation.")]
Precision = Annotated[float, Option(help="The relative half-width of a simulated cost, at 95 %.")]
Encoding = Annotated[str | None, Option(help="Of a file that is neither UTF-8 nor UTF-16.")]
Decimal = Annotated[str | None, Option(help="The decimal mark, if a table leaves it open.")]
Sheet = Annotated[str | None, Option(help="Of a workbook that has several tables.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of tables.")]
Output = Annotated[
    Path | None, Option("--output", "-o", help="Also save the result, as .json, .csv or .tex.")
]
Constant = Annotated[bool, Option("--constant", help="Hold each item's demand at its mean.")]
MethodOptions = Annotated[
    list[str] | None, Option(metavar="KEY=VALUE", help="An option of the method.")
]
DiscountRate = Annotated[float | None, Option(help="Per unit of time. Default: long-run means.")]
Discount = Annotated[
    float | None, Option(help="In place of the rate, one period's factor, such as 0.99.")
]
Start = Annotated[
    str | None, Option(metavar="POSITIONS", help="Of a discounted cost, such as 4,0,7. Default: 0.")
]


@dataclass(frozen=True)
class Flags:
    """What every command on one system takes."""

    file: File
    review_period: ReviewPeriod = None
    discount_rate: DiscountRate = None
    discount: Discount = None
    start: Start = None
    major_cost: MajorCost = None
    as_json: AsJson = False
    output: Output = None
    encoding: Encoding = None
    decimal: Decimal = None
    sheet: Sheet = None
