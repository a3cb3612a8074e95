"""The command line. Each command's work is in the module of its name."""

import argparse
import gc
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError, InputWarning
from ..model.parameters import ModelError

log = logging.getLogger("spiderlight")
_OBJECTS_PER_COLLECTION = 100_000  # imports and figures make millions, and little garbage
_SITE_HELP = "the observatory: a name, or LON,LAT,HEIGHT"
# The commands whose output is one file, and its usual ending.
_ONE_FILE = dict.fromkeys(["fetch", "reduce", "calibrate", "fold"], ".ecsv")
_ONE_FILE |= {"period": ".json", "inject": ".json", "animate": ".gif"}


def _pair(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    return key, value


def _path(text: str) -> Path:
    """The shell leaves a ~ alone in quotes, and after an equals sign."""
    return Path(os.path.expanduser(text))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="spiderlight", description="From photometry of spider pulsars to masses."
    )
    parser.add_argument("--version", action="version", version=f"spiderlight {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def step(name: str, summary: str, output: str, settings: str | None = None) -> Any:
        command = commands.add_parser(name, help=summary, description=summary)
        command.add_argument("-o", "--output", type=_path, required=True, help=output)
        command.add_argument("--log", type=_path, help="also write messages to this file")
        if settings:
            command.add_argument("--settings", help=f"{settings}: a YAML file, or {{key: value}}")
        return command.add_argument

    def orbit(add: Any, site: bool = True) -> None:
        add("--par", type=_path, nargs="?", help="the timing solution, or a period search's result")
        add(
            "--timing",
            help="how to read it, as in '{units: TCB}'. Or in its place, "
            "'{position: ..., period_d: ..., conjunction_bmjd: ...}'",
        )
        if site:
            add("--site", help=_SITE_HELP)

    def reading(add: Any) -> None:
        add("--time", help="what the times are, as in mjd_utc, hjd_utc or bjd_tdb")
        add("--band", help="the band of every row")
        add("--unit", help="of the fluxes or velocities")
        add("--column", type=_pair, action="append", metavar="ROLE=NAME", help="as in mag=3")
        add("--error", help="of rows that have none: a number, or scatter to estimate it")
        add(
            "--select",
            type=_pair,
            action="append",
            metavar="COLUMN=VALUE",
            help="keep only these rows. Repeat it for more values",
        )
        add("--ignore-column", action="append", metavar="NAME", help="leave it out, unremarked")

    init = commands.add_parser("init", help="make a working directory with a config to edit")
    init.add_argument("folder", type=_path)
    commands.add_parser("bands", help="list the bands that need no filter curve")
    commands.add_parser("run", help="run the workflow here, with Snakemake's arguments")

    add = step("simulate", "simulate a night as a reduce log", "a folder")
    add("night", type=_path, help="the night's description")
    orbit(add)

    add = step("fetch", "get one file of a Zenodo record", "its copy", "doi, file and folder")
    add("--store", type=_path, help="where downloads are kept")

    add = step(
        "reduce", "measure the stars in raw frames", "an ECSV file", "a run's reduction keys"
    )
    add("frames", type=_path, nargs="+", help="a raw run's .xml, or .hcm frames or their folder")
    add("--apertures", type=_path, required=True, help="an .ape file")
    add("--bias", type=_path, nargs="?", help="an .hcm frame, or a run to combine")
    add("--flat", type=_path, nargs="?", help="likewise")
    add("--field", type=_path, help="the picture of the field: by default, beside the output")

    add = step("calibrate", "turn counts into a light curve", "an ECSV file", "a run's config")
    add("file", type=_path, help="a reduce log, or what reduce wrote")
    add("--target", help="the target's aperture (1)")
    add("--comparisons", nargs="+", metavar="APERTURE", help="by default, all the others")
    add(
        "--band",
        type=_pair,
        action="append",
        metavar="CCD=BAND",
        help="a CCD to use, and its filter",
    )
    add("--catalogue", type=_path, nargs="?", help="the comparison stars' magnitudes")
    add("--min-snr", type=float, help="reject points below this signal-to-noise ratio")
    add("--frames", type=_path, help="also write every frame's conditions and fate here")
    orbit(add)

    add = step(
        "period",
        "find the orbital period and the conjunction",
        "a JSON file: the figure goes beside it",
        "a light curve's config",
    )
    add("tables", type=_path, nargs="+", help="light curves")
    add("--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="periods to search, in days")
    add("--position", help='the star\'s, as in "14:06:56.2 +12:22:43"')
    add("--site", help=_SITE_HELP)
    add("--timing", help="what is known, as in '{period_d: 0.1725}' to find only the conjunction")
    reading(add)
    add("--readings", help="keys for single tables, as in '{a.csv: {time: hjd_utc, site: ntt}}'")
    add("--title", default="")

    summary = "say how a light curve or a velocity curve would be read"
    add = commands.add_parser("inspect", help=summary, description=summary).add_argument
    add("table", type=_path, help="the file")
    add("--settings", help="a light curve's config: a YAML file, or {key: value}")
    reading(add)

    add = step("fold", "add barycentric times and phases", "an ECSV file", "a light curve's config")
    add("table", type=_path, help="a light curve or a velocity curve")
    orbit(add)
    reading(add)

    fit = step("fit", "fit a model to folded tables", "a folder", "a fit's config")
    fit("--checkpoint", type=_path, help="by default, in the output folder")
    fit("--best", action="store_true", help="only find the best fit and draw it, in seconds")
    fit("--title", default="", help="of that figure")
    inject = step("inject", "fit a system drawn from the prior", "a JSON file", "a fit's config")
    inject("--number", type=int, default=0, help="which draw")
    for add in (fit, inject):
        add("tables", type=_path, nargs="+")
        orbit(add, site=False)
        add("--threads", type=int, default=1)

    for name, what in (("plot", "draw a figure"), ("table", "write a table")):
        add = step(name, what, "one of its files: every format is written")
        add("kind", help="see docs/results.md")
        add("inputs", type=_path, nargs="+", help="folded tables, or fits")
        add("--title", default="")
        add("--published", type=_path, nargs="?", help="published values")

    add = step("animate", "show a fit's star turning beside its light curve", "a .gif or .html")
    add("fit", type=_path, help="a fit's folder")
    add("--title", help="by default, the fit's label")
    add("--seconds", type=float, default=4.0, help="how long an orbit lasts (4)")
    add("--width", type=int, default=960, help="in pixels (960)")
    return parser


def _refuse_folder(arguments: argparse.Namespace) -> None:
    if (suffix := _ONE_FILE.get(arguments.command)) and arguments.output.is_dir():
        example = arguments.output / (arguments.command + suffix)
        raise InputError(f"{arguments.output}: this is a folder. Name a file, as in -o {example}")


def _start_logging(file: Path | None) -> None:
    log.setLevel(logging.INFO)
    log.handlers = [logging.StreamHandler()]
    log.propagate = False
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        log.handlers.append(logging.FileHandler(file, encoding="utf-8"))
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_: log.warning("warning: %s", message)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["run"]:
        arguments = argparse.Namespace(command="run", snakemake=words[1:])
    else:
        # argparse would take a western longitude for an option.
        for n in reversed([n for n, word in enumerate(words[:-1]) if word == "--site"]):
            words[n : n + 2] = [f"--site={words[n + 1]}"]
        arguments = _parser().parse_args(words)
    with warnings.catch_warnings():
        try:
            _start_logging(getattr(arguments, "log", None))
            _refuse_folder(arguments)
            if argv is None:
                gc.set_threshold(_OBJECTS_PER_COLLECTION)
            command = import_module(f".{arguments.command}", __package__)
            if argv is None:
                gc.freeze()  # or every collection, and the exit, walks through all the imports
            return command.main(arguments) or 0
        except (InputError, ModelError) as error:
            log.error("error: %s", error)
        except OSError as error:
            place = error.filename or getattr(arguments, "output", "")
            log.error("error: %s: %s. Put that right and run again", place, error.strerror or error)
        except KeyboardInterrupt:
            return 130
    return 1
