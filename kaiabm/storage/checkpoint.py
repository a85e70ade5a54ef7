"""The checkpoint format: a zip of `model.json` and one `.npy` file per array. Reading it runs no code."""

import json
import sys
import warnings
import zipfile
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from .. import mechanisms
from ..agents import Hexamer, check_class
from ..chemistry import parameters
from ..chemistry.declarations import reactions_of
from ..chemistry.events import check_events
from ..chemistry.variables import HEXAMER, LEVELS, MONOMER, Variables, at_level, setting_count
from ..compiler.overrides import checked_variables
from ..errors import KaiError
from ..state.arrays import KAIB_GONE, LOGGED, RECORD_FIELDS
from ..state.state import State
from ..state.views import Monomer, monomer_view, own_attributes, restore_attributes
from ..support import files
from ..usercode.fingerprint import Verdict, fingerprint, recognise
from ..usercode.origins import is_own
from .corrections import corrections_since
from .json_values import CannotKeep, Decoder, Encoder
from .snapshot import Snapshot

FORMAT_VERSION = 3  # docs/reference/stored.md says what each version added
_HEADER = "model.json"
_ARRAYS = ("forms", "slots", "bound", "changed", "settings", "monomer_settings", "reacted")
_GENERATORS = ("PCG64", "PCG64DXSM", "Philox", "SFC64")


def write(parts: Snapshot, model_class: type, destination: str | PathLike[str], *, overwrite: bool) -> None:
    path, state = Path(destination), parts.state
    if path.exists() and not overwrite and not _is_checkpoint(path):
        raise KaiError(f"{path} exists and is not a checkpoint; name another file, or pass overwrite=True")
    header = files.stamp("checkpoint", FORMAT_VERSION) | {
        "model_class": model_class.__name__,
        "model_fingerprint": fingerprint(model_class),
        "hexamer_class": {
            "module": parts.hexamer_class.__module__,
            "name": parts.hexamer_class.__qualname__,
            "fingerprint": fingerprint(parts.hexamer_class),
        },
        "parameters": state.params.as_dict(),
        **_declarations(state.all_variables),
        "reactions": state.reactions,
        "events": [event.as_dict() for event in parts.events],
        **{name: getattr(parts, name) for name in ("engine", "seed", "events_done", "steps")},
        "running": bool(parts.running),
        "ticks": state.ticks,
        "first_source": state.first_source,
        "has_agents": bool(parts.agents),
        "agent_orders": parts.agent_orders,
        "reporters": [
            {name: r if isinstance(r, str) else None for name, r in g.items()} for g in parts.reporters
        ],
        **_encoded_values(parts),
    }
    arrays = {name: getattr(state.arrays, name) for name in _ARRAYS}
    if state.start:
        arrays |= {"tracked": state.arrays.tracked, "log": state.records}
        arrays |= {f"start_{name}": array for name, array in state.start.items()}
    with (
        files.whole_file(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z,
    ):
        z.writestr(_HEADER, json.dumps(header))
        for name, array in arrays.items():
            with z.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _declarations(variables: Variables) -> dict[str, dict[str, Any]]:
    """What gives the stored settings their meaning."""
    values = {
        per: {one.name: list(one.values) for one in at_level(variables, per).values()} for per in LEVELS
    }
    holds = {one.name: one.holds for one in variables.values() if one.holds}
    return {"variables": values[HEXAMER], "monomer_variables": values[MONOMER], "holds": holds}


def _is_checkpoint(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return {_HEADER, "forms.npy"} <= set(archive.namelist())


def _encoded_values(parts: Snapshot) -> dict[str, Any]:
    """Each value is [kind of owner, its index, name, value]. A refusal lists all that cannot be kept."""
    state = parts.state

    def refer(value: Any) -> Any:
        if isinstance(value, Hexamer | Monomer) and value._state is state:
            return {"hexamer" if isinstance(value, Hexamer) else "monomer": value._index}
        return None

    collected: Any = parts.collected
    owners: list[tuple[str, int, Mapping[str, Any]]] = [
        ("random", 0, {"rng": parts.rng.bit_generator.state, "random": parts.random}),
        ("reporter", 0, collected["samples"]),
        ("collector", 0, {"steps": collected["steps"], "agent_rows": collected["agent_rows"]}),
        ("model", 0, parts.attributes),
        *(
            ("hexamer", index, own_attributes(agent))
            for index, agent in enumerate(parts.agents[: state.size])
        ),
        *(("monomer", index, own_attributes(view)) for index, view in state.monomer_views.items()),
    ]
    problems = {f"an agent of class {type(agent).__name__}" for agent in parts.agents[state.size :]}
    problems |= {
        f"{type(agent).__name__} hexamers among others"
        for agent in parts.agents[: state.size]
        if type(agent) is not parts.hexamer_class
    }
    if type(parts.rng.bit_generator).__name__ not in _GENERATORS:
        problems.add(f"model.rng (a {type(parts.rng.bit_generator).__name__})")
    encoder, entries = Encoder(refer), []
    for kind, index, values in owners:
        for name, value in values.items():
            try:
                entries.append([kind, index, name, encoder.encode(value)])
            except CannotKeep as what:
                problems.add(f"{kind}.{name} ({what})")
    if problems:
        raise KaiError(
            f"nothing was saved: a checkpoint cannot keep {', '.join(sorted(problems))}. It keeps numbers, "
            "text, arrays, hexamers, monomers, and lists, tuples, sets and dicts of those. Or use pickle"
        )
    return {"values": entries, "buffers": encoder.shared_buffers()}


def read(
    source: str | PathLike[str], model_class: type, hexamer_class: Any, reporters: tuple[Any, Any]
) -> Snapshot:
    path = Path(source)
    if not path.is_file():
        raise KaiError(f"there is no checkpoint file at {path}")
    try:
        with zipfile.ZipFile(path) as archive:
            header = files.parse_stamped(archive.read(_HEADER), path, "checkpoint", FORMAT_VERSION)
            _check_model_class(header, model_class, path)
            cls = _rule(header, hexamer_class, path)
            return _snapshot(header, _state(header, cls, partial(_array, archive)), cls, reporters)
    except KaiError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        NotImplementedError,
    ) as error:
        raise KaiError(f"{path} is truncated, damaged or not a kaiabm checkpoint ({error})") from None


def _array(archive: zipfile.ZipFile, name: str, dtype: Any, length: int | None, below: float | None) -> Any:
    """Kernels do not check bounds, so each array is checked here."""
    if f"{name}.npy" not in archive.namelist():
        return None
    with archive.open(f"{name}.npy") as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
    shape = (length,) if length else (len(array), RECORD_FIELDS)
    if (
        array.dtype != dtype
        or array.shape != shape
        or (below and not 0 <= array.min() <= array.max() < below)
    ):
        raise ValueError(f"{name} does not fit the model")
    return np.require(array, requirements=["C", "W"])


def _check_declarations(header: dict[str, Any], cls: type[Hexamer], variables: Variables) -> None:
    """The class may differ from the one that was saved, but only in its code and by further reactions."""
    for key, declared in _declarations(variables).items():
        if list((stored := header.get(key, {})).items()) != list(declared.items()):
            what = "variables that hold pools" if key == "holds" else key.replace("_", " ")
            raise KaiError(
                f"the checkpoint has the {what} {stored}, and {cls.__name__} must declare just those"
            )
    stored = header.get("reactions", [])
    if list(reactions_of(cls)[: len(stored)]) != stored:
        raise KaiError(
            f"the checkpoint counts the reactions {', '.join(stored)}, "
            f"and {cls.__name__} must define those first, in that order"
        )


def _state(header: dict[str, Any], cls: type[Hexamer], array: Callable[..., Any]) -> State:
    variables = checked_variables(cls)
    _check_declarations(header, cls, variables)
    params = parameters.stored(header["parameters"], cls)
    size = params.hexamers

    def core(prefix: str) -> dict[str, np.ndarray]:
        found = {
            "forms": array(f"{prefix}forms", np.uint8, 6 * size, 8),
            "slots": array(f"{prefix}slots", np.int32, 6 * size, 6 * size),
            "bound": array(f"{prefix}bound", np.uint8, size, KAIB_GONE + 1),
            "settings": np.zeros(0, np.uint16),
        }
        if at_level(variables, HEXAMER):
            found["settings"] = array(f"{prefix}settings", np.uint16, size, setting_count(variables))
        if at_level(variables, MONOMER):
            count = setting_count(variables, MONOMER)
            found["monomer_settings"] = array(f"{prefix}monomer_settings", np.uint8, 6 * size, count)
        if any(part is None for part in found.values()) or np.bincount(found["slots"]).max() > 1:
            raise ValueError("monomers are missing")
        return found

    changed = array("changed", np.float64, size, None)[:]
    state = State(params, variables, reactions_of(cls), **core(""), changed=changed)
    if counted := len(header.get("reactions", [])):
        state.arrays.reacted[:counted] = array("reacted", np.int64, counted, np.inf)[:]
    state.set_clock(header["ticks"])
    state.first_source = header["first_source"]
    if (tracked := array("tracked", np.uint8, size, 2)) is not None:
        state.track(tracked)
        state.start, state.arrays = (
            core("start_"),
            state.arrays._replace(log=array("log", np.int32, None, None)),
        )
        state.tally[LOGGED] = len(state.arrays.log)
    return state


def _check_model_class(header: dict[str, Any], model_class: type, path: Path) -> None:
    """A subclass of the class that was saved may load it too."""
    name = header["model_class"]
    saved = next((cls for cls in model_class.__mro__ if cls.__name__ == name), None)
    if saved is None:
        raise KaiError(f"{path} was saved from a {name}; open it with {name}.load")
    if "model_fingerprint" in header:
        verdict = recognise(header["model_fingerprint"], saved, header["versions"]["python"])
        _warn_if_changed(verdict, "model class", saved, name, path)
    elif is_own(saved):
        verdict = Verdict("unknown", "older checkpoints hold no digest of the model class")
        _warn_if_changed(verdict, "model class", saved, name, path)


def _rule(header: dict[str, Any], given: Any, path: Path) -> type[Hexamer]:
    """The class given, or the one of the stored name if it is already loaded. Nothing is imported."""
    stored = header["hexamer_class"]
    module, name = stored["module"], stored["name"]
    cls: Any
    if given is not None:
        cls = check_class(given)
    elif name == "Hexamer" and module.startswith("kaiabm."):
        cls = Hexamer
    elif module.startswith(f"{mechanisms.__name__}.") and name in mechanisms.__all__:
        cls = getattr(mechanisms, name)
    else:
        cls = getattr(sys.modules.get(module), "__dict__", {}).get(name)
        if not (isinstance(cls, type) and issubclass(cls, Hexamer)):
            name = name.rpartition(".")[2]
            raise KaiError(
                f"{path} was made with the rule {name}, and holds no code; pass hexamer_class={name}"
            )
    verdict = recognise(stored["fingerprint"], cls, header["versions"]["python"])
    _warn_if_changed(verdict if cls.__qualname__ == name else Verdict("different"), "rule", cls, name, path)
    if corrected := corrections_since(header, cls):
        warnings.warn(
            f"the run in {path} may be wrong up to the hour at which it was saved: {corrected}",
            stacklevel=4,
        )
    return cls


def _warn_if_changed(verdict: Verdict, kind: str, cls: type, saved_name: str, path: Path) -> None:
    if verdict.answer == "different":
        warnings.warn(
            f"{cls.__name__} is not the {kind} {saved_name} as it was when {path} was saved; "
            f"the run continues under the new {kind}",
            stacklevel=5,
        )
    elif verdict.answer == "unknown":
        warnings.warn(
            f"{cls.__name__} may have changed since {path} was saved: {verdict.why}. "
            f"The run continues under the {kind} as it is; if you changed nothing, all is well",
            stacklevel=5,
        )


def _snapshot(
    header: dict[str, Any], state: State, cls: type[Hexamer], reporters: tuple[Any, Any]
) -> Snapshot:
    agents = [object.__new__(cls) for _ in range(state.size if header["has_agents"] else 0)]

    def resolve(kind: str, index: Any) -> Any:
        return agents[index] if kind == "hexamer" else monomer_view(state, index)

    decoder = Decoder(resolve, header.get("buffers", []), header["format_version"])
    tables: dict[str, dict[str, Any]] = {kind: {} for kind in ("random", "reporter", "collector", "model")}
    for kind, index, name, stored in header["values"]:
        value = decoder.decode(stored)
        if kind in tables:
            tables[kind][name] = value
        else:
            restore_attributes(resolve(kind, index), {name: value})
    for added in state.reactions[len(header.get("reactions", [])) :]:
        tables["reporter"][f"{added}_events"] = [0.0] * len(tables["reporter"]["hours"])
    orders = header.get("agent_orders", [])
    if any(sorted(order) != list(range(len(agents))) for order in orders):
        raise ValueError("the order of agents does not fit the model")
    generator = tables["random"]["rng"]
    bits = getattr(np.random, _GENERATORS[_GENERATORS.index(generator["bit_generator"])])()
    bits.state = generator
    return Snapshot(
        state=state,
        hexamer_class=cls,
        rng=np.random.Generator(bits),
        random=tables["random"]["random"],
        events=check_events(header["events"], None),
        reporters=(
            _reporters(header["reporters"][0], reporters[0]),
            _reporters(header["reporters"][1], reporters[1]),
        ),
        collected={"samples": tables["reporter"], **tables["collector"]},
        agents=agents,
        agent_orders=orders,
        attributes=tables["model"],
        **{name: header[name] for name in ("engine", "seed", "events_done", "steps", "running")},
    )


def _reporters(stored: dict[str, str | None], given: Mapping[str, Any] | None) -> dict[str, Any]:
    given = given or {}
    if new := [name for name in given if name not in stored]:
        raise KaiError(f"the checkpoint has no reporter {new[0]!r}, and one cannot be added in mid-run")
    return {
        name: given.get(name) or attribute or partial(_not_given, name) for name, attribute in stored.items()
    }


def _not_given(name: str, owner: Any) -> float:
    warnings.warn(
        f"the reporter {name!r} was not passed to load(), so its new samples are NaN; pass it again",
        stacklevel=1,
    )
    return float("nan")
