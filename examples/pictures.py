"""Draw each kind of plot into the folder that is given: python examples/pictures.py FOLDER."""

import sys
from pathlib import Path

import mdp_inv as mi

bolts = mi.Item(
    mi.CompoundPoisson(4, {1: 0.5, 2: 0.3, 4: 0.2}),
    order_cost=3,
    holding_cost=1,
    backorder_cost=9,
    shortage_cost=2,
    lead_time=0.5,
    name="bolts",
)
nuts = mi.Item(
    mi.Poisson(2), order_cost=5, holding_cost=2, backorder_cost=7, lead_time=1, name="nuts"
)
family = mi.Family([bolts, nuts], major_cost=20)
policy = mi.optimize(family, "renewal").policy
result = mi.evaluate(family, policy)
methods = ["independent", "federgruen", "van-eijs", "QS"]
table = mi.sweep(family, {"major_cost": [2, 5, 10, 20, 40, 80]}, methods, workers=1)

pictures = {
    "stationary": mi.plot.stationary(result),
    "relative-values": mi.plot.relative_values(result),
    "order-region": mi.plot.order_region(mi.optimize(family, "optimal"), policy),
    "gaps": mi.plot.gaps(table),
    "path": mi.plot.path(family, policy),
}
for name, axes in pictures.items():
    axes.figure.savefig(Path(sys.argv[1], f"{name}.png"), dpi=100)
