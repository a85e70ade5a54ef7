"""A Mesa model whose agents are views of a State, made when someone first asks for one."""

from collections.abc import Sequence
from typing import Any

import mesa

from ..agents import Hexamer
from ..errors import KaiError
from ..state.state import State
from ..state.views import Monomer, monomer_view, note_own_names
from ..support import checks


class Population(mesa.Model):
    """Agents cost more to make than a compiled run takes, and a run without Python rules needs none."""

    _state: State
    _hexamer_class: type[Hexamer]

    def _start_mesa(self, seed: int) -> None:
        self._hexamers: list[Hexamer] = []
        self._populated = False
        self._last_id = 0
        super().__init__(rng=seed)
        self._seed = seed  # for reset_randomizer(), which on Mesa 3.3 would seed from the system

    def _all_hexamers(self) -> list[Hexamer]:
        if not self._populated:
            self._populated = True
            for _ in range(self._state.size):
                self._hexamer_class(self)
            if len(self._hexamers) < self._state.size:
                raise KaiError(f"{self._hexamer_class.__name__}.__init__ must call super().__init__(model)")
            if self._hexamer_class.__init__ is not Hexamer.__init__:
                note_own_names(self._state, self._hexamers)
        return self._hexamers

    def _adopt(self, agents: Sequence[mesa.Agent], orders: Sequence[Sequence[int]]) -> None:
        """Take in agents that already exist, hexamers first, without running their __init__ again."""
        self._populated = bool(agents)
        for agent in agents:
            known_id = None if isinstance(agent, Hexamer) else vars(agent).get("unique_id")
            vars(agent).update({"pos": None} | vars(agent), model=self, unique_id=known_id)
            self._last_id = known_id - 1 if known_id else self._last_id
            self.register_agent(agent)
        note_own_names(self._state, self._hexamers)
        for number, order in enumerate(orders):
            ranks = {agents[index]: rank for rank, index in enumerate(order)}
            group = self.agents_by_type[type(agents[order[0]])] if number else self.agents
            group.sort(ranks.get, ascending=True, inplace=True)

    def _roster(self) -> tuple[list[mesa.Agent], list[list[int]]]:
        """The agents by id; and the order of `agents` and of each type's set, if one differs from that."""
        if not self._populated:
            return [], []
        agents = sorted(self.agents, key=lambda agent: agent.unique_id)
        places = {agent: index for index, agent in enumerate(agents)}
        groups = self.agents, *self.agents_by_type.values()
        orders = [[places[agent] for agent in group] for group in groups if len(group)]
        return agents, orders if any(order != sorted(order) for order in orders) else []

    def register_agent(self, agent: mesa.Agent) -> None:
        hexamers = self._all_hexamers()
        if isinstance(agent, Hexamer):
            if len(hexamers) == self._state.size:
                raise KaiError(
                    "a model makes its own hexamers; set hexamers= and hexamer_class=, or use mix()"
                )
            agent.__dict__.update(_state=self._state, _index=len(hexamers))
            hexamers.append(agent)
            unique_id = self._last_id = len(hexamers)
        else:
            unique_id = self._last_id = max(self._last_id, self._state.size) + 1
        super().register_agent(agent)
        vars(agent)["unique_id"] = unique_id
        getattr(mesa.Agent, "_ids", {}).pop(self, None)  # Mesa 3.3 would keep the model alive for ever

    @property
    def agents(self) -> Any:
        """Mesa's ``AgentSet`` of all hexamers, and of any other agents that you have added."""
        self._all_hexamers()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        self._all_hexamers()
        return super().agents_by_type

    @property
    def agent_types(self) -> Any:
        self._all_hexamers()
        return super().agent_types

    def hexamer(self, id: int) -> Hexamer:
        """Get one hexamer.

        Parameters
        ----------
        id : int
            Its ``unique_id``, from 1 to the number of hexamers.

        Returns
        -------
        Hexamer
            A live view: it always shows the present state, and changing it changes the model.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> KaiModel(hexamers=10).hexamer(3).ring
        'UUUUUU'
        """
        return self._all_hexamers()[_index("a hexamer's id", id, self._state.size)]

    def monomer(self, id: int) -> Monomer:
        """Get one monomer, whichever hexamer it is in now.

        Parameters
        ----------
        id : int
            Its id, from 1. Hexamer n starts with monomers 6n - 5 to 6n.

        Returns
        -------
        Monomer
            A live view: it always shows the present state, and changing it changes the model.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=10)
        >>> model.monomer(7).phosphoform = "S"
        >>> model.hexamer(2).ring
        'SUUUUU'
        """
        return monomer_view(self._state, _index("a monomer's id", id, 6 * self._state.size))


def without_scenario(arguments: dict[str, Any]) -> dict[str, Any]:
    """On Reset, the SolaraViz of Mesa 3.5 passes an empty Scenario beside the sliders' values."""
    scenario: Any = arguments.get("scenario")
    empty = hasattr(scenario, "rng") and not any(vars(scenario).keys() - {"rng"}) and scenario.rng is None
    return {name: value for name, value in arguments.items() if name != "scenario"} if empty else arguments


def _index(name: str, id: Any, size: int) -> int:
    quick = type(id) is not bool and hasattr(id, "__index__") and 1 <= id <= size
    return (int(id) if quick else checks.whole(name, id, 1, size)) - 1
