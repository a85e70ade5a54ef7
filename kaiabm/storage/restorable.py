"""Saving, loading, copying and pickling a model, all by way of its Snapshot."""

import copy
from collections.abc import Mapping
from os import PathLike
from typing import Any, Self

from ..agents import Hexamer
from ..errors import KaiError
from ..mesa_bridge.stepping import Stepping
from ..state.views import all_attributes, restore_attributes
from . import checkpoint
from .snapshot import Snapshot


class Restorable(Stepping):
    """A subclass defines `_wire`, which makes its own parts from a Snapshot."""

    def _assemble(self, parts: Snapshot) -> None:
        """Build the model from its parts, whether they are new, loaded, copied or mixed."""
        before = set(vars(self))
        self._state, self._hexamer_class = parts.state, parts.hexamer_class
        self._engine, self._first_seed = parts.engine, parts.seed
        self._wire(parts)
        if parts.collected:
            self._collector.refill(parts.collected)
        self._start_stepping(parts.seed, parts.steps)
        self.rng, self.running = parts.rng, parts.running
        if parts.random is not None:
            self.random.setstate(parts.random)
        self._adopt(parts.agents, parts.agent_orders)
        self._built_in = {*vars(self), "_built_in"} - before
        restore_attributes(self, parts.attributes)
        self._scheduler.find_laws()

    def __getstate__(self) -> Snapshot:
        if self._in_step and self._state.ticks != self.steps * self._ticks_per_sample:
            self._check_whole()
        if len(getattr(self, "_event_list", ())) > 1:
            raise KaiError("a copy or checkpoint cannot keep Mesa's scheduled events; use events= instead")
        agents, orders = self._roster()
        own = {name: value for name, value in all_attributes(self).items() if name not in self._built_in}
        return Snapshot(
            state=self._state,
            hexamer_class=self._hexamer_class,
            engine=self._engine,
            seed=self._first_seed,
            rng=self.rng,
            events=self._agenda.events,
            reporters=self._collector.given,
            events_done=self._agenda.done,
            steps=self.steps,
            running=self.running,
            random=self.random.getstate(),
            collected=self._collector.contents(),
            agents=agents,
            agent_orders=orders,
            attributes=own,
        )

    def __setstate__(self, parts: Snapshot) -> None:
        self._assemble(parts)

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write a checkpoint, from which `load` continues exactly as this model would.

        It holds the state, the random generators, the events to come, the samples and histories so far,
        and the attributes that you gave the model, its hexamers and its monomers. It holds no code.

        Parameters
        ----------
        path : str or path-like
            The file to write. It is written whole or not at all.
        overwrite : bool
            Whether to replace a file that is not a checkpoint. An earlier checkpoint is always replaced.

        Raises
        ------
        KaiError
            If an attribute holds anything but numbers, text, arrays, hexamers, monomers, and lists, tuples,
            sets, deques and dicts of those. Use `pickle` for such a model.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=100, rng=1)
        >>> model.run(12)
        >>> model.save("noon.kai")
        """
        checkpoint.write(self.__getstate__(), type(self), path, overwrite=overwrite)

    @classmethod
    def load(
        cls,
        path: str | PathLike[str],
        *,
        hexamer_class: type[Hexamer] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
    ) -> Self:
        """Open a checkpoint that `save` wrote, in this or any earlier release.

        A checkpoint holds no code, and opening one runs none from the file. To open one that was saved from
        a subclass of KaiModel, call ``load`` on that subclass. You are warned if the code of the model class
        or of the hexamer class has changed since.

        Parameters
        ----------
        path : str or path-like
            The checkpoint file.
        hexamer_class : type, optional
            The mechanism. It is needed only if it is your own, and is not already imported under the name
            that it had when saved.
        model_reporters, agent_reporters : dict, optional
            The reporters that were functions, by their earlier names. New samples of one that is left out
            are NaN.

        Returns
        -------
        KaiModel
            A model that continues exactly as the saved one would have.

        Examples
        --------
        >>> from kaiabm import KaiModel
        >>> model = KaiModel(hexamers=100, rng=1)
        >>> model.run(12)
        >>> model.save("noon.kai")
        >>> again = KaiModel.load("noon.kai")
        >>> model.run(12)
        >>> again.run(12)
        >>> again.timeseries().equals(model.timeseries())
        True
        """
        model = cls.__new__(cls)
        model._assemble(checkpoint.read(path, cls, hexamer_class, (model_reporters, agent_reporters)))
        return model
