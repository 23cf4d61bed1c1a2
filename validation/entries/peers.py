"""Other libraries, run here on the same models. They come with the `peers` extra."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

import mdp_inv as mi

from ..cases import X
from ..reference.decisions import random_mdp
from ..report import Check, at_most, near
from .zheng_federgruen import bed_item


def checks(quick: bool) -> Iterator[Check]:
    yield from _scipy()
    if not quick:
        yield from _stockpyl()
        yield from _discounted()
        yield from _storm()


def _scipy() -> Iterator[Check]:
    """The gain as a plain linear program. It needs no extra."""
    model = mi.OpportunityModel(X, major_cost=20, rate=0.7)
    mdp = model.to_mdp()
    flows = np.eye(len(mdp.state_labels))[mdp.state] - mdp.transitions.toarray()
    equalities = np.vstack([flows.T, mdp.time])
    theirs = linprog(mdp.cost, A_eq=equalities, b_eq=np.eye(len(equalities))[-1]).fun
    yield near("X with opportunities: best cost", "HiGHS", theirs, mi.optimize(model).cost, 1e-6)


def _stockpyl() -> Iterator[Check]:
    from stockpyl import rq, ss

    def agree(label: str, theirs: float, ours: mi.Evaluation) -> Check:
        return near(label, "stockpyl", theirs, ours.cost, 1e-9 * theirs)

    for mean in (10, 64, 500):
        theirs = ss.s_s_discrete_exact(1, 9, 64, True, mean)[2]
        ours = mi.optimize(bed_item(mean), "sS", review_period=1)
        yield agree(f"Best (s, S), Poisson {mean}", theirs, ours)
        item = mi.Item(
            mi.Poisson(mean), order_cost=64, holding_cost=1, backorder_cost=9, lead_time=1
        )
        theirs = rq.r_q_poisson_exact(1, 9, 64, mean, 1)[2]
        yield agree(f"Best (R, Q), Poisson {mean}", theirs, mi.optimize(item, "RQ"))
    for seed in range(5):
        pmf = np.random.default_rng(seed).dirichlet(np.ones(6))
        item = mi.Item(
            mi.PerPeriod(pmf), order_cost=5, holding_cost=1, backorder_cost=4, charge="period-end"
        )
        padded = [*pmf, *[0.0] * 30]  # it drops the top value, and needs a law longer than S − s
        theirs = ss.s_s_discrete_exact(1, 4, 5, False, None, len(padded) - 1, padded)[2]
        yield agree(
            f"Best (s, S), random law {seed}", theirs, mi.optimize(item, "sS", review_period=1)
        )
    item = mi.Item(
        mi.fit_demand(50, 400), order_cost=100, holding_cost=2, backorder_cost=20, lead_time=4
    )
    theirs = rq.r_q_cost(210, 90, 2, 20, 100, 50, 20, 4)
    yield agree("Normal (R, Q) cost", theirs, mi.evaluate(item, mi.RQ(210, 90), "normal"))


def _discounted() -> Iterator[Check]:
    from mdptoolbox.mdp import PolicyIteration
    from quantecon.markov import DiscreteDP, MarkovChain

    misses = []
    for seed in range(50):
        mdp = random_mdp(np.random.default_rng(seed))
        ours = mi.solve(mdp, 0.95)
        R, Q, states, actions = mdp.to_quantecon()
        quantecon = DiscreteDP(R, Q, 0.95, states, actions).solve("policy_iteration").v
        P, R = mdp.to_mdptoolbox()
        toolbox = PolicyIteration(np.array([matrix.toarray() for matrix in P]), R, 0.95)
        toolbox.run()
        laws = MarkovChain(ours.chain.transitions.toarray()).stationary_distributions
        laws = laws[np.argsort((laws > 0).argmax(axis=1))]
        gaps = (ours.values + quantecon, ours.values + toolbox.V, ours.chain.stationary - laws)
        misses.append([np.abs(gap).max() for gap in gaps])
    values, toolbox_values, stationary = np.max(misses, axis=0)
    yield at_most("50 random models: discounted values", "QuantEcon", 1e-9, values)
    yield at_most("  stationary laws", "QuantEcon", 1e-12, stationary)
    yield at_most("  discounted values", "pymdptoolbox", 1e-9, toolbox_values)


def _storm() -> Iterator[Check]:
    models = [random_mdp(np.random.default_rng(seed), timed=seed % 2 == 1) for seed in range(50)]
    worst = max(np.abs(storm_gain(mdp) - mi.solve(mdp).bounds[1]).max() for mdp in models)
    yield at_most("50 random models, multichain too: gains", "stormpy", 1e-4, worst)
    model = mi.OpportunityModel(X, major_cost=20, rate=0.7)
    theirs = storm_gain(model.to_mdp())[0]
    yield near("X with opportunities: best cost", "stormpy", theirs, mi.optimize(model).cost, 1e-4)


def storm_gain(mdp: mi.MDP) -> np.typing.NDArray[np.float64]:
    """Storm's answer through a DRN file, to its default relative precision of 1e-6."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        mdp.to_drn(path := Path(folder, "model.drn"))
        model = stormpy.build_model_from_drn(str(path))
        added = re.search(r"(\S+) is added", path.read_text(encoding="utf-8"))
    (query,) = stormpy.parse_properties('R{"cost"}min=? [LRA]')
    result = stormpy.model_checking(model, query)
    gains = np.array([result.get_value(state) for state in range(len(mdp.state_labels))])
    return gains - (float(added[1]) if added else 0)
