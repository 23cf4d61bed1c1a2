"""Draw the manual's pictures: python examples/pictures.py docs/pictures."""

import doctest
import sys
from pathlib import Path
from typing import Any

import mdp_inv as mi

HERE = Path(__file__).parent


def regret_in_the_guide() -> mi.Regret:
    """Run the guide's own examples as far as its first regret, so that the picture is of that."""
    page = HERE.parent / "docs" / "guide" / "judge-a-learned-policy.md"
    names: dict[str, Any] = {}
    for example in doctest.DocTestParser().get_examples(page.read_text(encoding="utf-8")):
        if not example.want:
            exec(example.source, names)
        for value in names.values():
            if isinstance(value, mi.Regret):
                return value
    raise LookupError(f"{page} computes no regret")


if len(sys.argv) != 2:
    sys.exit(__doc__)
folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)

family = mi.read_family(HERE / "items.csv", major_cost=20)
policy = mi.optimize(family, "renewal").policy
twelve = mi.read_family(HERE / "twelve_items.toml")
grid = {"major_cost": [5, 10, 20, 40, 80], "nuts.rate": [1, 2, 4]}
study = mi.sweep(family, grid, ["federgruen", "erlang", "renewal"], workers=1)
methods = ["independent", "van-eijs", "QS"]
rivals = mi.sweep(family, {"major_cost": [2, 5, 10, 20, 40, 80]}, methods, workers=1)

pictures = {
    "errors": mi.plot.errors(study, against="major_cost"),
    "errors-spread": mi.plot.errors(study),
    "gaps": mi.plot.gaps(rivals),
    "stationary": mi.plot.stationary(mi.optimize(twelve, "renewal")),
    "relative-values": mi.plot.relative_values(mi.evaluate(family, policy)),
    "order-region": mi.plot.order_region(mi.optimize(family, "optimal"), policy),
    "path": mi.plot.path(family, policy),
    "regret": mi.plot.regret(regret_in_the_guide()),
}
for name, axes in pictures.items():
    axes.figure.savefig(folder / f"{name}.png", dpi=110, metadata={"Software": None})
