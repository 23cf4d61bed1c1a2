"""What a `SupplierInformation` can do."""

from mdp_inv._systems.kind import Kind, form_of_fields
from mdp_inv._systems.supplier.analysis.chain import evaluate_points

from .analysis import search
from .oracle import SUPPLIER_ORACLES
from .policies import read_reorder_points
from .simulation import ProductionRuns
from .system import SupplierInformation

SUPPLIER = Kind(
    name="supplier",
    system=SupplierInformation,
    policies=(),  # a file holds its reorder points as bare numbers
    read_policy=read_reorder_points,
    evaluators={"exact": evaluate_points},
    optimizers={
        "two-moment": search.optimize_two_moment,
        "constant": search.optimize_constant,
        "informed": search.optimize_informed,
    },
    oracle_form=SUPPLIER_ORACLES,
    usual_method=lambda _: "informed",
    compared=lambda own: ["two-moment"] * bool(own.item.fill_rate) + ["constant", "informed"],
    file_form=form_of_fields(SupplierInformation),
    simulator=ProductionRuns,
)
