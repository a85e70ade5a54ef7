"""The payload of a sweep's tasks: users' classes, summary and reporters, serialised once.

Each run gets its own copy, as the code stood when the sweep began. The "sender" is the process that called
`sweep`, and a "patch" is an attribute that the user has set on one of kaiabm's own classes.
"""

import os
import sys
import threading
import uuid
import warnings
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import Any

from ..usercode.bytecode import facts_of
from ..usercode.deserialise import SHARED_GENERATORS, Copy, deserialise
from ..usercode.fingerprint import itemised
from ..usercode.origins import patches
from ..usercode.parts import SCALARS
from ..usercode.serialise import serialise
from ..usercode.survey import Survey
from .process_state import GroupLock, ProcessState, patched, unpatched, working_folder

_PROCESS = uuid.uuid4().hex
_WORKER_LOCK, _SENDER_LOCK = GroupLock(), GroupLock()
_THREAD = threading.local()
_OWN_SUMMARIES: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()  # by token
_KEPT_COPIES = 8
_MAX_CHECKED = 2000  # values; past that, a new copy is quicker than making sure that the last is unchanged


def _process() -> tuple[str, int]:
    return _PROCESS, os.getpid()  # a forked worker inherits the first


@dataclass(frozen=True)
class Payload:
    token: str
    sender: tuple[str, int]
    serialised: bytes
    contents: list[tuple[str, str]]
    process_state: ProcessState
    has_patches: bool
    reads_files: bool
    reusable: bool  # whether `contents` would show all that a run can change

    @contextmanager
    def opened(self, seed: int) -> Iterator[Any]:
        """A copy of the code for one run, with the sender's folder, environment and patches."""
        with self._lock():
            kept = vars(_THREAD).setdefault("copies", {})  # one that is used again keeps its tables
            is_first, copy = self.token not in kept, kept.pop(self.token, None)
            if copy is None or not self.reusable or self._differing(copy):
                copy = deserialise(self.serialised)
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

    def share_summary(self, summary: Any, others: Any) -> None:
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

    def _lock(self) -> AbstractContextManager[None]:
        """A patch is seen by all threads, so runs with patches take turns."""
        if self.sender != _process():
            return _WORKER_LOCK.entered(
                object() if self.has_patches else self.process_state, self.process_state.entered
            )
        return _SENDER_LOCK.entered(object(), unpatched) if self.has_patches else nullcontext()

    def _differing(self, copy: Copy) -> str | None:
        """The label of the first value that is not as it was sent."""
        pairs = zip(self.contents, itemised(Survey(copy.code)), strict=False)
        return next((label or "your code" for (label, sent), (_, found) in pairs if sent != found), None)

    def _check(self, copy: Copy) -> None:
        if label := self._differing(copy):
            warnings.warn(
                f"{label} is not on the workers what it is here, so their runs may differ from yours; "
                "keep such values in your own module, as plain data",
                stacklevel=1,
            )
        folder = self.process_state.folder
        if self.reads_files and folder and not os.path.isdir(folder):
            message = f"a worker has no folder {folder}, so your code reads other files there; use full paths"
            warnings.warn(message, stacklevel=1)


def make_payload(code: Any, *, local: bool) -> tuple[Payload, Survey]:
    """`local` says that the workers are kaiabm's own."""
    wanted = patches() + Survey([code, [patch.value for patch in patches()]]).patches
    serialised, survey = serialise(Survey((code, [tuple(patch) for patch in wanted])))
    nodes = [found.node for found in survey.values.values()]
    if local:
        process_state = ProcessState(working_folder(), dict(os.environ), (list(sys.path), list(sys.argv)))
    elif any(
        survey.functions()
    ):  # workers that may be on other machines get only the variables that it names
        process_state = ProcessState(working_folder(), {name: os.getenv(name) for name in _variables(survey)})
    else:
        process_state = ProcessState()
    hides_state = any(node.kind == "unknown" or node.name == "cache" for node in nodes)
    payload = Payload(
        token=uuid.uuid4().hex,
        sender=_process(),
        serialised=serialised,
        contents=itemised(survey),
        process_state=process_state,
        has_patches=bool(wanted),
        reads_files=bool(survey.files),
        reusable=not (wanted or hides_state or survey.lookups or len(nodes) > _MAX_CHECKED),
    )
    return payload, survey


def _variables(survey: Survey) -> list[str]:
    """The texts in the code that could name an environment variable, if it reads any."""
    texts = {value for value, _, _ in survey.values.values() if type(value) is str} | survey.names
    return sorted(text for text in texts if survey.environment and text.isidentifier())


def reproducibility_warnings(survey: Survey, *, whole_environment: bool) -> Iterator[str]:
    """Why a run on a worker may not be the run that one would get alone."""
    if survey.generators:
        yield (
            f"your code takes random numbers from {survey.generators[0]}. Each run gets its own stream of "
            "them, but a row's seed will not repeat that run alone; draw from self.rng instead"
        )
    if survey.lookups:
        yield (
            f"your code looks up names while it runs, with {survey.lookups[0]}, and workers are sent only "
            "the values whose names are written in it; name them directly, or keep them in a dict"
        )
    if survey.environment and not whole_environment:
        yield (
            f"your code reads the environment, with {survey.environment[0]}, and these workers are sent "
            "only the variables named in it; read them before the sweep, or use workers="
        )
