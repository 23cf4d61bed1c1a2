"""What a `ConstantDemand` can do."""

from mdp_inv._model.bound import LowerBound
from mdp_inv._support import text
from mdp_inv._support.records import Record
from mdp_inv._systems.constant.analysis.costs import evaluate_constant
from mdp_inv._systems.family.records import FAMILY_FORM, family_from
from mdp_inv._systems.kind import FileForm, Kind

from .analysis import goyal, grouping, heuristics, levelling
from .oracle import CONSTANT_ORACLES
from .path import stock_path
from .policies import Cyclic, Grouped, read_constant_policy
from .system import ConstantDemand


def _record(system: ConstantDemand) -> Record:
    columns = (system.names, *text.plain([system.rates, system.holding_costs, system.order_costs]))
    keys = ("name", "rate", "holding_cost", "order_cost")
    rows = [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]
    return {"major_cost": system.major_cost, "items": rows}


def _bound(system: ConstantDemand, group_size: int | None) -> LowerBound:
    return LowerBound(cost=heuristics.relaxed_cycles(system)[1], by="relaxation")


CONSTANT: Kind[ConstantDemand] = Kind(
    name="constant",
    system=ConstantDemand,
    policies=(Cyclic, Grouped),
    read_policy=read_constant_policy,
    evaluators={"exact": evaluate_constant},
    optimizers={
        "independent": grouping.optimize_independent,
        "silver": heuristics.optimize_silver,
        "iterative": heuristics.optimize_iterative,
        "kaspi-rosenblatt": heuristics.optimize_kaspi_rosenblatt,
        "nilsson": heuristics.optimize_nilsson,
        "powers-of-two": heuristics.optimize_powers_of_two,
        "strict-cyclic": goyal.optimize_strict_cyclic,
        "cyclic": goyal.optimize_cyclic,
        "bastian": grouping.optimize_bastian,
        "direct-grouping": grouping.optimize_direct_grouping,
        "levelled": levelling.optimize_levelled,
    },
    path=stock_path,
    oracle_form=CONSTANT_ORACLES,
    usual_method=lambda _: "cyclic",
    file_form=FileForm(
        keys=FAMILY_FORM.keys,
        needed=FAMILY_FORM.needed,
        read=lambda record: ConstantDemand.from_family(family_from(record)),
        write=_record,
    ),
    compared=lambda _: [method for method in CONSTANT.optimizers if method != "levelled"],
    lower_bound=_bound,
)
