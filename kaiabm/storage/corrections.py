"""The wrong runs that a release has corrected, to explain why a stored run no longer repeats."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..agents import Hexamer
from ..compiler.overrides import STAGES, overridden, stage_that_applies
from ..laws import OTHER_LAWS
from ..usercode.bytecode import facts_of
from ..usercode.survey import Survey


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
        faults.append(
            "a run that kept changing a class attribute or a global depended on how it was split into calls"
        )
    if not faults:
        return ""
    return f"it was made by kaiabm {release}, in which {', and '.join(faults)}. Version 0.3.0 corrected that"


def _faults_in_stages(rule: type[Hexamer]) -> Iterator[str]:
    stages = [stage for stage in ("step", *STAGES, "swap") if overridden(rule, stage)]
    laws = [law for law in OTHER_LAWS if overridden(rule, law) and callable(getattr(rule, law))]
    for stage in stages:
        if code := getattr(getattr(rule, stage), "__code__", None):
            for law in sorted(facts_of(code).attributes.intersection(laws)):
                if not stage_that_applies(rule, law):  # which still leaves the law to that stage
                    yield f"the call to {law} in {rule.__name__}.{stage} switched that law off"
    if stages and "kaia_held" in laws:
        yield "free KaiA could drift when an overridden stage swapped monomers or changed other hexamers"


def _can_change_attributes(rule: type, model_class: type) -> bool:
    """Whether users' code might. Any method of a model class counts, since it could do so in many ways."""
    in_rule = (facts_of(function.__code__) for function, _ in Survey(rule).functions())
    return any(Survey(model_class).functions()) or any(facts.sets for facts in in_rule)
