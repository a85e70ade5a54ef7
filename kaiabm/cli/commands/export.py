"""Write the mechanism's network of hexamer states as SBML, for other simulators."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...chemistry import parameters
from ...errors import KaiError
from ...support import files
from ..options import add_experiment, experiment_from, warn_of_unused


def add_arguments(parser: ArgumentParser) -> None:
    add_experiment(parser, optional=True)
    parser.add_argument(
        "--sbml",
        type=Path,
        required=True,
        metavar="FILE",
        help="the SBML Level 3 file to write (needs the extra sbml)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace the file if it exists")


def main(args: Namespace) -> None:
    experiment = experiment_from(args)
    files.check_free(args.sbml, overwrite=args.overwrite, folder=False)
    if experiment.engine == "two-state":
        raise KaiError("SBML export writes the hexamer model; remove the two-state engine from the file")
    if experiment.events:
        raise KaiError(
            "SBML export takes constant conditions; remove the [[events]], "
            "and export each set of conditions separately"
        )
    if experiment.model:
        raise KaiError("SBML export has no agents, so it cannot use model; remove that from the experiment")
    warn_of_unused(experiment, ("sweep", "replicates", "summary"), "this is one network", "kaiabm sweep uses")
    for_a_run = "hours", "seed", "engine", "dt", "sample_every"
    warn_of_unused(experiment, for_a_run, "SBML does not say how to simulate it", "kaiabm run uses")
    from ...theory.sbml import to_sbml
    from ...usercode.loading import load_rule

    cls = load_rule(experiment.rule)
    text = to_sbml(parameters.make(experiment.parameters, parameters.for_class(cls, experiment.base())), cls)
    with files.whole_file(args.sbml) as scratch:
        scratch.write_text(text, encoding="utf-8")
    print(f"wrote {args.sbml}")
