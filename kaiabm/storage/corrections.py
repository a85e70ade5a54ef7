"""The wrong runs that a release has corrected, to explain why a stored run no longer repeats."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..agents import Hexamer
from ..laws import OTHER_LAWS
from ..support.originals import ORIGINALS
from ..usercode.bytecode import facts_of
from ..usercode.survey import Survey

_STAGES = ("step", "phosphorylate", "shuffle", "bind", "release", "swap")


def corrections_since(record: Mapping[str, Any], rule: type[Hexamer], model_class: type | None = None) -> str:
    """A clause on the faults, since corrected, that can have affected a stored run; or "" if there are none.

    `record` is the stored header, with its "versions". Without `model_class`, only those faults are named
    that follow from the way in which the rule is written.
    """
    release = str(record.get("versions", {}).get("kaiabm"))
    if not release.startswith(("0.1.", "0.2.")):
        return ""
    faults = list(_faults_in_stages(rule))
    if model_class and _can_change_attributes(rule, model_class):
        faults.append("laws could miss a change made to a class attribute or a global during a run")
    if not faults:
        return ""
    return f"it was made by kaiabm {release}, in which {', and '.join(faults)}. Version 0.3.0 corrected that"


def _faults_in_stages(rule: type[Hexamer]) -> Iterator[str]:
    def replaced(name: str) -> bool:
        shipped = next(ORIGINALS[owner][name] for owner in Hexamer.__mro__ if name in ORIGINALS[owner])
        return callable(getattr(rule, name)) and getattr(rule, name) is not shipped

    stages, laws = list(filter(replaced, _STAGES)), list(filter(replaced, OTHER_LAWS))
    for stage in stages:
        if code := getattr(getattr(rule, stage), "__code__", None):
            for law in sorted(facts_of(code).attributes.intersection(laws)):
                yield f"the call to {law} in {rule.__name__}.{stage} switched that law off"
    if stages and "kaia_held" in laws:
        yield "free KaiA could drift when monomers were swapped in an overridden stage"


def _can_change_attributes(rule: type, model_class: type) -> bool:
    """Whether users' code might. Any method of a model class counts, since it could do so in many ways."""
    in_rule = (facts_of(function.__code__) for function, _ in Survey(rule).functions())
    return any(Survey(model_class).functions()) or any(facts.sets for facts in in_rule)
