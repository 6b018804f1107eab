"""Follows a node group's links, through nested groups and zones, to estimate what it would make."""

import math
from collections.abc import Callable
from typing import Any

import bpy

from ...data.modifier_inputs import input_value, interface_sockets
from ...rna.values import json_value
from .estimates import Budget, Estimate, Runaway, joined, largest
from .node_sizes import estimate_geometry, estimate_number

_CONSTANTS = {
    "INPUT_INT": "integer",
    "INPUT_BOOL": "boolean",
    "INPUT_VECTOR": "vector",
    "INPUT_STRING": "string",
    "INPUT_OBJECT": "object",
    "INPUT_COLLECTION": "collection",
}
_NUMBERS = ("VALUE", "INT", "VECTOR", "RGBA", "STRING", "ROTATION", "MATRIX")
# Each node costs this much in each turn of a zone, however little it has to do.
_TURN = 2**9


class NodeEstimator:
    def __init__(self, of_block: Callable[[Any], Estimate], budget: Budget) -> None:
        """`of_block` estimates an object or a collection."""
        self.of_block = of_block
        self.budget = budget
        self._links: dict[Any, dict[Any, list[Any]]] = {}

    def run(self, modifier: Any, given: Estimate) -> Estimate:
        items = interface_sockets(modifier.node_group, "INPUT")
        inputs = {each.identifier: _constant(input_value(modifier, each)) for each in items}
        inputs |= {each.identifier: given for each in items[:1] if each.socket_type == "NodeSocketGeometry"}
        frame = _Frame(self, modifier.node_group, lambda key: inputs.get(key, Estimate()))
        return joined(
            map(frame.result, (each.identifier for each in interface_sockets(frame.tree, "OUTPUT")))
        )

    def links(self, tree: Any) -> dict[Any, list[Any]]:
        """For each input, the outputs that feed it."""
        if tree not in self._links:
            found = self._links[tree] = {}
            for link in tree.links:
                if not (link.is_muted or link.from_socket.is_unavailable):
                    found.setdefault(link.to_socket, []).append(link.from_socket)
        return self._links[tree]


def _constant(value: Any) -> Estimate:
    if value is None or isinstance(value, bpy.types.ID):
        return Estimate(block=value)
    value = json_value(value)
    if isinstance(value, str):
        return Estimate(len(value), choice=value)
    return (
        Estimate(max(map(abs, value), default=0)) if isinstance(value, list) else Estimate(float(value), True)
    )


def _names(sockets: list[Any]) -> list[str]:
    names = [each.name for each in sockets]
    return [name if names.index(name) == index else str(index) for index, name in enumerate(names)]


class _Frame:
    """One call of a group; or, with `outer`, one turn of a zone, which has only the nodes of its `body`."""

    def __init__(
        self,
        estimator: NodeEstimator,
        tree: Any,
        argument: Callable[[str], Estimate],
        outer: "_Frame | None" = None,
        body: Any = (),
    ) -> None:
        self.tree = tree
        self.known: dict[Any, Estimate] = {}
        self._estimator = estimator
        self._argument = argument
        self._outer = outer
        self._body = body
        self._links = estimator.links(tree)
        self._calls: dict[Any, _Frame] = {}

    def result(self, identifier: str) -> Estimate:
        ends = [each for each in self.tree.nodes if each.type == "GROUP_OUTPUT" and each.is_active_output]
        sockets = [each for end in ends for each in end.inputs if each.identifier == identifier]
        return self.input(sockets[0]) if sockets else Estimate()

    def input(self, socket: Any) -> Estimate:
        sources = [self._output(each) for each in self._links.get(socket, ())]
        if not sources:
            return _constant(getattr(socket, "default_value", None))
        return sources[0] if len(sources) == 1 else joined(sources)

    def _output(self, socket: Any) -> Estimate:
        if socket not in self.known:
            if self._outer and socket.node not in self._body:
                return self._outer._output(socket)
            self._estimator.budget.spend(0)
            self.known[socket] = Estimate()  # Blender does not run links that go round in a circle.
            self.known[socket] = self._compute(socket.node, socket)
        return self.known[socket]

    def _compute(self, node: Any, socket: Any) -> Estimate:
        sockets = [each for each in node.inputs if not each.is_unavailable]
        if node.mute or node.type == "REROUTE":
            through = [
                each.from_socket for each in node.internal_links if each.to_socket == socket
            ] or sockets[:1]
            return self.input(through[0]) if through else Estimate()
        if node.type == "GROUP_INPUT":
            return self._argument(socket.identifier)
        if node.type == "GROUP":
            return self._call(node).result(socket.identifier) if node.node_tree else Estimate()
        if node.type == "VALUE" or node.type in _CONSTANTS:
            return _constant(
                getattr(node, _CONSTANTS[node.type]) if node.type in _CONSTANTS else socket.default_value
            )
        if node.type.startswith("SIMULATION"):
            raise Runaway("it has a simulation")
        if node.type in ("REPEAT_OUTPUT", "FOREACH_GEOMETRY_ELEMENT_OUTPUT"):
            return self._zone(node, socket)
        if node.type.endswith("SWITCH"):
            return self._switch(node, sockets)
        values = [self.input(each) for each in sockets]
        if node.type in ("OBJECT_INFO", "COLLECTION_INFO"):
            return self._estimator.of_block(values[0].block) if socket.type == "GEOMETRY" else Estimate(1)
        # Whichever of its outputs is asked for, the whole node runs.
        made = estimate_geometry(
            node, dict(zip(_names(sockets), values, strict=True)), self._estimator.budget
        )
        if socket.type == "BOOLEAN":
            return Estimate(1)
        return estimate_number(node, values) if socket.type in _NUMBERS else made

    def _call(self, node: Any) -> "_Frame":
        if node not in self._calls:
            inputs = {each.identifier: each for each in node.inputs}
            self._calls[node] = _Frame(
                self._estimator,
                node.node_tree,
                lambda key: self.input(inputs[key]) if key in inputs else Estimate(),
            )
        return self._calls[node]

    def _switch(self, node: Any, sockets: list[Any]) -> Estimate:
        """Blender runs only the branch that is chosen."""
        selector, branches = self.input(sockets[0]), [each for each in sockets[1:] if each.type != "CUSTOM"]
        if node.type == "MENU_SWITCH" and selector.choice:
            branches = [each for each in branches if each.name == selector.choice]
        elif selector.is_exact and math.isfinite(selector.number):
            index = int(selector.number > 0) if node.type == "SWITCH" else int(selector.number)
            branches = branches[index : index + 1] if index >= 0 else []
        values = [self.input(each) for each in branches]
        return values[0] if len(values) == 1 else largest(values)

    def _zone(self, end: Any, socket: Any) -> Estimate:
        start = next((each for each in self.tree.nodes if getattr(each, "paired_output", None) == end), None)
        if start is None:
            return Estimate()
        body = self._downstream(start, end)
        if end.type == "REPEAT_OUTPUT":
            state = self._repeat(start, end, body)
            self.known |= {each: state.get(each.identifier, Estimate()) for each in end.outputs}
            return self.known[socket]
        given = joined(map(self.input, start.inputs))
        turn = _Frame(self._estimator, self.tree, self._argument, self, body)
        turn.known = {each: Estimate(given.number, elements=1, extent=given.extent) for each in start.outputs}
        before = self._estimator.budget.work
        made = joined(map(turn.input, end.inputs)).times(given.size)
        self._estimator.budget.spend(given.size, self._estimator.budget.work - before + _TURN * len(body))
        self._estimator.budget.spend(made.size)
        return joined([given, made])

    def _repeat(self, start: Any, end: Any, body: set[Any]) -> dict[str, Estimate]:
        budget, turns = self._estimator.budget, self.input(start.inputs[0]).number
        budget.spend(_TURN * len(body), turns)
        state = {each.identifier: self.input(each) for each in start.inputs[1:]}
        for done in range(int(max(turns, 0))):
            turn, before = _Frame(self._estimator, self.tree, self._argument, self, body), budget.work
            turn.known = {each: state.get(each.identifier, Estimate(turns)) for each in start.outputs}
            state, old = {each.identifier: turn.input(each) for each in end.inputs}, state
            if [each.size for each in state.values()] == [each.size for each in old.values()] and done:
                budget.work += (budget.work - before) * (turns - done - 1)
                budget.spend(0)
                break
        return state

    def _downstream(self, start: Any, end: Any) -> set[Any]:
        fed: dict[Any, list[Any]] = {}
        for target, sources in self._links.items():
            for source in sources:
                fed.setdefault(source.node, []).append(target.node)
        found, pending = {start, end}, [start]
        for node in pending:  # It grows as it is walked.
            pending += (fresh := set(fed.get(node, ())) - found)
            found |= fresh
        return found
