"""Chains and decision processes as NetworkX graphs."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError, InputTypeError

from ._classes import components
from ._inputs import Matrix

if TYPE_CHECKING:
    from ._mdp import MDP


def read_process(graph: Any, default_cost: float | None = None) -> dict[str, Any]:
    """The arguments of `MDP`."""
    import networkx as nx

    if not isinstance(graph, nx.DiGraph):
        raise InputTypeError(f"graph must be a directed NetworkX graph, got {checks.show(graph)}")
    numbers = {node: number for number, node in enumerate(graph)}
    if isinstance(graph, nx.MultiDiGraph):
        edges = list(graph.edges(keys=True, data=True))
    else:
        edges = [(source, target, 0, data) for source, target, data in graph.edges(data=True)]
    if not edges:
        raise InputError("graph must have at least one edge")
    pairs: dict[tuple[int, Hashable], int] = {}
    places, figures = [], []
    for source, target, key, data in edges:
        action = data.get("action", key) if default_cost is None else 0
        places.append((pairs.setdefault((numbers[source], action), len(pairs)), numbers[target]))
        with checks.about(f"edge {checks.show(source)} -> {checks.show(target)}"):
            figures.append(
                (
                    checks.non_negative("probability", data.get("probability", data.get("weight"))),
                    checks.number("cost", data.get("cost", default_cost)),
                    checks.positive("time", data.get("time", 1)),
                )
            )
    (rows, targets), (chances, costs, times) = np.transpose(places), np.transpose(figures)
    totals = np.maximum(np.bincount(rows, chances), 1e-300)
    return {
        "state": [state for state, _ in pairs],
        "cost": np.bincount(rows, chances * costs) / totals,
        "transitions": sparse.csr_array((chances, (rows, targets)), (len(pairs), len(numbers))),
        "time": np.bincount(rows, chances * times) / totals,
        "state_labels": list(numbers),
        "action_labels": [action for _, action in pairs],
    }


def read_chain(graph: Any) -> dict[str, Any]:
    """The arguments of `MarkovChain`."""
    process = read_process(graph, default_cost=0.0)
    labels = process["state_labels"]
    if stuck := set(range(len(labels))).difference(process["state"]):
        raise InputError(
            f"state {checks.show(labels[min(stuck)])} has no edge; it needs a self-loop"
        )
    order = np.argsort(process["state"])
    return {"P": process["transitions"][order], "time": process["time"][order], "labels": labels}


def write_process(mdp: "MDP") -> Any:
    import networkx as nx

    graph: Any = nx.MultiDiGraph()
    graph.add_nodes_from(labels := mdp.state_labels)
    named = len(set(zip(mdp.state.tolist(), mdp.action_labels, strict=True))) == len(mdp.state)
    actions = mdp.action_labels if named else mdp._places().tolist()
    for row, target, chance in _entries(mdp.transitions):
        figures = {"probability": chance, "cost": mdp.cost.item(row), "time": mdp.time.item(row)}
        graph.add_edge(labels[mdp.state[row]], labels[target], actions[row], **figures)
    return graph


def write_chain(transitions: Matrix, time: Sequence[float], labels: Sequence[Hashable]) -> Any:
    import networkx as nx

    graph: Any = nx.DiGraph()
    graph.add_nodes_from(labels)
    for state, target, chance in _entries(transitions):
        graph.add_edge(labels[state], labels[target], probability=chance, time=time[state])
    return graph


def write_classes(transitions: Matrix, labels: Sequence[Hashable]) -> Any:
    import networkx as nx

    count, of_state = components(transitions)
    graph: Any = nx.DiGraph()
    graph.add_nodes_from((number, {"members": []}) for number in range(count))
    for label, number in zip(labels, of_state.tolist(), strict=True):
        graph.nodes[number]["members"].append(label)
    sources, targets = (of_state[ends].tolist() for ends in transitions.nonzero())
    graph.add_edges_from(pair for pair in zip(sources, targets, strict=True) if pair[0] != pair[1])
    for number, degree in graph.out_degree:
        graph.nodes[number]["recurrent"] = degree == 0
    return graph


def _entries(matrix: Matrix) -> Any:
    entries = matrix.tocoo()
    return zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
