"""Chains and decision processes as NetworkX graphs."""

from collections.abc import Hashable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats
from mdp_inv._support.errors import InputError, InputTypeError

from ._classes import components
from ._inputs import Matrix
from ._problem import Rows
from ._process import Process
from ._row_labels import RowLabels

if TYPE_CHECKING:
    import networkx as nx


def read_process(graph: object, chain: bool = False) -> Process:
    """A chain has one action in each state, and needs no costs."""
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
    exponential = {checks.flag("exponential", data.get("exponential", False)) for *_, data in edges}
    if len(exponential) > 1:
        raise InputError("exponential must be true on every edge or on none")
    if all(type(data.get("row")) is int for *_, data in edges):
        edges.sort(key=lambda edge: edge[3]["row"])
    pairs: dict[tuple[int, Hashable], int] = {}
    actions, places, figures = {}, [], []
    for source, target, key, data in edges:
        action = 0 if chain else data.get("action", key)
        row = pairs.setdefault((numbers[source], action), len(pairs))
        actions[row] = data.get("action_label", action)
        places.append((row, numbers[target]))
        with checks.about(f"edge {checks.show(source)} -> {checks.show(target)}"):
            figures.append(
                (
                    checks.non_negative("probability", data.get("probability", data.get("weight"))),
                    checks.number("cost", data.get("cost", 0 if chain else None)),
                    checks.positive("time", data.get("time", 1)),
                    checks.number("running_cost", data.get("running_cost", 0)),
                )
            )
    (rows, targets), (chances, costs, times, running) = np.transpose(places), np.transpose(figures)
    totals = np.maximum(np.bincount(rows, chances), 1e-300)
    likeliest = np.lexsort((chances, rows))[np.bincount(rows).cumsum() - 1]

    def mean(values: Floats) -> Floats:
        """Taken about one edge, so that it is exact where the edges agree."""
        centre = values[likeliest]
        return centre + np.bincount(rows, chances * (values - centre[rows])) / totals

    return Process(
        np.array([state for state, _ in pairs]),
        mean(costs),
        sparse.csr_array((chances, (rows, targets)), (len(pairs), len(numbers))),
        mean(times),
        list(numbers),
        list(actions.values()),
        mean(running) if True in exponential else None,
    )


def read_chain(graph: "nx.DiGraph[Hashable]") -> Process:
    """The process with its transitions and times in the order of the states."""
    process = read_process(graph, chain=True)
    for node, edges in graph.out_degree:
        if not edges:
            raise InputError(f"state {checks.show(node)} has no edge; it needs a self-loop")
    order = np.argsort(process.state)
    assert process.time is not None
    return process._replace(transitions=process.transitions[order], time=process.time[order])


def write_process(rows: Rows, labels: RowLabels) -> "nx.MultiDiGraph[Hashable]":
    import networkx as nx

    graph: nx.MultiDiGraph[Hashable] = nx.MultiDiGraph()
    graph.add_nodes_from(nodes := _nodes(labels.states.all))
    states, places = labels.state.tolist(), labels.places().tolist()
    actions = list(labels.actions or places)
    named, given = _can_be_keys(states, actions), np.argsort(rows.originals)
    keys = actions if named else places
    for row, target, chance in _entries(rows.transitions[given]):
        own = given.item(row)
        figures = {"probability": chance, "cost": rows.cost.item(own), "time": rows.time.item(own)}
        extras: dict[str, Any] = {} if named else {"action_label": actions[row]}
        if rows.running_cost is not None:
            extras |= {"exponential": True, "running_cost": rows.running_cost.item(own)}
        graph.add_edge(nodes[states[row]], nodes[target], keys[row], row=row, **figures, **extras)
    return graph


def _can_be_keys(states: list[int], actions: list[Hashable]) -> bool:
    """Whether the labels tell the actions of each state apart. NetworkX replaces a key of None."""
    try:
        pairs = set(zip(states, actions, strict=True))
    except TypeError:
        return False
    return len(pairs) == len(states) and None not in actions


def _nodes(labels: Sequence[Hashable]) -> Sequence[Hashable]:
    if any(label is None for label in labels):
        raise InputError("a state has the label None, which NetworkX does not take as a node")
    return labels


def write_chain(
    transitions: Matrix, time: Sequence[float], labels: Sequence[Hashable], continuous: bool
) -> "nx.DiGraph[Hashable]":
    import networkx as nx

    graph: nx.DiGraph[Hashable] = nx.DiGraph()
    graph.add_nodes_from(_nodes(labels))
    law = {"exponential": True} if continuous else {}
    for state, target, chance in _entries(transitions):
        graph.add_edge(labels[state], labels[target], probability=chance, time=time[state], **law)
    return graph


def write_classes(transitions: Matrix, labels: Sequence[Hashable]) -> "nx.DiGraph[int]":
    import networkx as nx

    count, of_state = components(transitions)
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from((number, {"members": []}) for number in range(count))
    for label, number in zip(labels, of_state.tolist(), strict=True):
        graph.nodes[number]["members"].append(label)
    sources, targets = (of_state[ends].tolist() for ends in transitions.nonzero())
    graph.add_edges_from(pair for pair in zip(sources, targets, strict=True) if pair[0] != pair[1])
    for number, degree in graph.out_degree:
        graph.nodes[number]["recurrent"] = degree == 0
    return graph


def _entries(matrix: Matrix) -> Iterator[tuple[int, int, float]]:
    entries = matrix.tocoo()
    return zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
