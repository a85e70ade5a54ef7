"""Users' code on its way to the runs of a sweep. Each run gets it as it stood when the sweep began."""

import os
import threading
import uuid
import warnings
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from ..usercode.bytecode import facts_of
from ..usercode.copies import SHARED_GENERATORS, Copy, unpack
from ..usercode.fingerprint import itemised
from ..usercode.origins import patches
from ..usercode.parts import SCALARS
from ..usercode.shipping import pack
from ..usercode.survey import Survey
from .surroundings import Room, Surroundings, patched, unpatched

_PROCESS = uuid.uuid4().hex
_AWAY, _AT_HOME = Room(), Room()
_THREAD = threading.local()
_OWN_SUMMARIES: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()  # by token
_KEPT_COPIES = 8
_MAX_CHECKED = 2000  # values; past that, a new copy is quicker than making sure that the last is unchanged


def _process() -> tuple[str, int]:
    return _PROCESS, os.getpid()  # a forked worker inherits the first


@dataclass(frozen=True)
class Parcel:
    token: str
    sender: tuple[str, int]
    packed: bytes
    contents: list[tuple[str, str]]
    surroundings: Surroundings
    has_patches: bool
    reads_files: bool
    reusable: bool  # whether `contents` would show all that a run can change

    @contextmanager
    def opened(self, seed: int) -> Iterator[Any]:
        """A copy of the code for one run, in the sender's surroundings."""
        with self._room():
            kept = vars(_THREAD).setdefault("copies", {})  # one that is used again keeps its tables
            is_first, copy = self.token not in kept, kept.pop(self.token, None)
            if copy is None or not self.reusable or self._differing(copy):
                copy = unpack(self.packed)
            code, wanted = copy.code
            with patched(wanted):
                if is_first:
                    self._check(copy)
                shared = () if self.sender == _process() else SHARED_GENERATORS
                copy._replace(generators=[*copy.generators, *shared]).reseed(seed)
                kept[self.token] = copy if self.reusable else None
                if len(kept) > _KEPT_COPIES:
                    del kept[next(iter(kept))]
                yield code

    def offer_summary(self, summary: Any, others: Any) -> None:
        """Let the sender's threads call its summary itself, which may collect results in the sender's lists.

        Not if it could read something that the `others` change in a run: it would miss their copy.
        """
        own, running = Survey(summary), Survey(others)
        assigned = {name for function, _ in running.functions() for name in facts_of(function.__code__).sets}
        named = {key.partition(".")[0] for found in own.values.values() for key, _ in found.node.parts}
        shared = (own.values[key] for key in own.values.keys() & running.values.keys())
        can_change = [
            value
            for value, _, node in shared
            if type(value) not in (*SCALARS, tuple, frozenset) and node.kind not in ("function", "library")
        ]
        if not (can_change or assigned & (named | own.names) or own.generators or own.lookups):
            with suppress(TypeError):  # None, or a callable too plain to hold anything
                _OWN_SUMMARIES[self.token] = summary

    @property
    def own_summary(self) -> Any:
        return _OWN_SUMMARIES.get(self.token) if self.sender == _process() else None

    def _room(self) -> AbstractContextManager[None]:
        """A patch is seen by all threads, so runs with patches take turns."""
        if self.sender != _process():
            return _AWAY.entered(
                object() if self.has_patches else self.surroundings, self.surroundings.entered
            )
        return _AT_HOME.entered(object(), unpatched) if self.has_patches else nullcontext()

    def _differing(self, copy: Copy) -> str | None:
        """The label of the first value that is not as it was sent."""
        pairs = zip(self.contents, itemised(Survey(copy.code)), strict=False)
        return next((label or "your code" for (label, sent), (_, found) in pairs if sent != found), None)

    def _check(self, copy: Copy) -> None:
        if label := self._differing(copy):
            _warn(
                f"{label} is not on the workers what it is here, so their runs may differ from yours; "
                "keep such values in your own module, as plain data"
            )
        folder = self.surroundings.folder
        if self.reads_files and folder and not os.path.isdir(folder):
            _warn(f"a worker has no folder {folder}, so your code reads other files there; use full paths")


def wrap(code: Any, *, local: bool) -> tuple[Parcel, Survey]:
    """`local` says that the workers are kaiabm's own. Warns of all that they cannot have as it is here."""
    wanted = patches() + Survey([code, [patch.value for patch in patches()]]).patches
    packed, survey = pack(Survey((code, [tuple(patch) for patch in wanted])))
    nodes = [found.node for found in survey.values.values()]
    if local:
        surroundings = Surroundings.for_local_workers()
    elif any(survey.functions()):
        surroundings = Surroundings.for_others(_variables(survey))
    else:
        surroundings = Surroundings()
    hides_state = any(node.kind == "unknown" or node.name == "cache" for node in nodes)
    parcel = Parcel(
        token=uuid.uuid4().hex,
        sender=_process(),
        packed=packed,
        contents=itemised(survey),
        surroundings=surroundings,
        has_patches=bool(wanted),
        reads_files=bool(survey.files),
        reusable=not (wanted or hides_state or survey.lookups or len(nodes) > _MAX_CHECKED),
    )
    return parcel, survey


def _variables(survey: Survey) -> list[str]:
    """The texts in the code that could name an environment variable, if it reads any."""
    texts = {value for value, _, _ in survey.values.values() if type(value) is str} | survey.names
    return sorted(text for text in texts if survey.environment and text.isidentifier())


def cautions(survey: Survey, *, whole_environment: bool) -> Iterator[str]:
    """Why a run on a worker may not be the run that one would get alone."""
    if survey.generators:
        yield (
            f"your code takes random numbers from {survey.generators[0]}. Each run gets its own stream of "
            "them, but a row's seed will not repeat that run alone; draw from self.rng instead"
        )
    if survey.lookups:
        yield (
            f"your code looks up names while it runs, with {survey.lookups[0]}, and workers are sent only "
            "the values that it spells out; name them directly, or keep them in a dict"
        )
    if survey.environment and not whole_environment:
        yield (
            f"your code reads the environment, with {survey.environment[0]}, and these workers are sent "
            "only the variables that it spells out; read them before the sweep, or use workers="
        )


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)
