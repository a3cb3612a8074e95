"""What release 06f1b9e offered, for test_release.py. The data here are simulated.

The test describes today's code with the same functions. To record again, from a checkout:

    PYTHONPATH=CHECKOUT/src python record.py CHECKOUT/Snakefile

That rewrites the .json files here, and all of project/ but its config, night.yaml and pulsar.par.
"""

import contextlib
import inspect
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Literal, get_args, get_origin

import numpy as np
import yaml
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

import spiderlight
from spiderlight.cli import main

HERE = Path(__file__).resolve().parent
PROJECT = HERE / "project"
REQUIRED = "<required>"

PHASES = np.array([0.0, 0.15, 0.25, 0.6, 0.75])
STAR = {
    "period_d": 0.2,
    "inclination_deg": 55,
    "k2_kms": 300,
    "mass_ratio": 7.5,
    "filling": 0.85,
    "t_base_k": 2600,
    "t_irr_k": 4800,
    "distance_kpc": 1.3,
}
# A raw vector holds STAR's values; a_v, beta and metallicity; diffusion, its index, wind and its
# width; 1 for darkening after and 1 for Icarus's areas; then four values for each spot.
_PLAIN, _SPOT = [0, 0.08, 0, 0, 0, 0, np.inf, 0, 0], [900, 30, 70, -60]
VECTORS = {
    "plain": [*STAR.values(), *_PLAIN],
    "spots": [*STAR.values(), 0.3, 0.12, -0.5, 0, 0, 0, np.inf, 1, 0, *_SPOT, -700, 45, 110, 140],
    "transport": [*STAR.values(), 0.1, 0.08, 0, 3000, 1.5, 2000, 35, 0, 1],
}


def _model():
    return spiderlight.Model(["g_s", spiderlight.Blackbody(700, 0.4), "i_s"])


def _signature(function):
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _members(instance):
    """Each public name, with its signature if it is a method."""
    names = [name for name in dir(instance) if name[0] != "_" and not hasattr(tuple, name)]
    return {
        name: _signature(member) if inspect.ismethod(member := getattr(instance, name)) else None
        for name in names
    }


def python_interface():
    model = _model()
    observation = model.observe_vectors(np.array([VECTORS["plain"]]), PHASES, 1)
    tuples = {"Surface": model.surface(STAR), "Observation": observation}
    objects = tuples | {"Model": model, "Blackbody": model.bands[1]}
    objects["load_fit"] = spiderlight.load_fit(PROJECT / "fit")
    return {
        "exports": sorted(spiderlight.__all__),
        "calls": {
            n: _signature(getattr(spiderlight, n)) for n in ("Model", "Blackbody", "load_fit")
        },
        "members": {name: _members(instance) for name, instance in objects.items()},
        "tuples": {name: list(instance._fields) for name, instance in tuples.items()},
    }


def model_outputs(name):
    """Of every method that takes a raw vector. A surface is sampled at a few cells."""
    model, vector = _model(), np.array(VECTORS[name], float)
    outputs = model.observe_vectors(vector[None], PHASES, 2, PHASES[:2], 1)._asdict()
    outputs |= model.derive_vectors(vector[None])
    outputs["light_outside_table"] = model.light_outside_table(vector)
    if name == "plain":
        outputs |= {"flux": model.flux(STAR, PHASES), "velocity": model.velocity(STAR, PHASES)}
        outputs |= {f"derived_{key}": value for key, value in model.derived(STAR).items()}
    for field, cells in model.surface_of_vector(vector)._asdict().items():
        outputs[field] = cells.ravel()[:: cells.size // 7]
        outputs[f"{field}_shape"] = cells.shape
    return {key: np.asarray(values).tolist() for key, values in outputs.items()}


def _help(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*words, "--help"])
    return text.getvalue()


def _arguments(text):
    """A help page's flags, and from its usage, the values that each takes and which are needed."""
    usage = " ".join(text.split("\n\n")[0].split()[3:])
    headings = re.findall(r"^  (-.*?)(?:  |$)", text, re.MULTILINE)
    flags = {}
    for heading in headings:
        values = re.sub(r"[A-Z][A-Z_=]*", "X", heading.split(", ")[-1].partition(" ")[2])
        flags |= dict.fromkeys(re.findall(r"(?:^|, )(-[\w-]+)", heading), values)
    while (bare := re.sub(r"\[[^][]*\]", "", usage)) != usage:
        usage = bare
    return {
        "flags": flags,
        "required": re.findall(r"(?<!\S)-[\w-]+", usage),
        "n_positional": len(re.findall(r"(?<!\S)[a-z_]+", usage)),
    }


def commands():
    """`run` has no flags here, since it hands them all to Snakemake."""
    top = _help()
    names = re.findall(r"^    (\w+)", top, re.MULTILINE)
    found = {name: _arguments("" if name == "run" else _help(name)) for name in names}
    return found | {"": _arguments(top)}


def _within(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from _within(argument)


def _is_settings(kind):
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def config_keys(settings, prefix=""):
    """Every dotted key's default, and its choices. The user's own names are left out of keys."""
    found = {}
    for name, field in settings.model_fields.items():
        kinds = list(_within(field.annotation))
        default = REQUIRED if field.is_required() else field.get_default(call_default_factory=True)
        default = to_jsonable_python(default, exclude_none=True)
        if isinstance(default, dict) and list(default) == ["fixed"]:
            default = default["fixed"]  # two ways to write one prior
        found[prefix + name] = {"default": default}
        if choices := [c for kind in kinds if get_origin(kind) is Literal for c in get_args(kind)]:
            found[prefix + name]["choices"] = choices
        for kind in filter(_is_settings, kinds):
            # Every prior takes the same keys, so one stands for them all.
            if kind.__name__ != "Distribution" or name == "distance_kpc":
                found |= config_keys(kind, f"{prefix}{name}.")
    return found


_LIST_RULES = """
include: {snakefile!r}

import json, re

with open("rules.json", "w") as file:
    json.dump({{r.name: [str(f) for f in (*r.output, *r.log)] for r in workflow.rules}}, file)
"""


def rules(snakefile, folder):
    """Each rule's outputs and log, after a dry run in a copy of the project."""
    (folder / "Snakefile").write_text(_LIST_RULES.format(snakefile=str(snakefile)))
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--dry-run", "all"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return {
        name: [re.sub(r"\{(\w+),(?:[^{}]|\{[^{}]*\})*\}", r"{\1}", path) for path in paths]
        for name, paths in json.loads((folder / "rules.json").read_text()).items()
    }


def _make_results():
    """In the current folder, so that no path of the machine is stored."""
    orbit = "--par pulsar.par --site la_silla"
    settings = yaml.safe_load(Path("config/config.yaml").read_text())["targets"]["star"]["fits"]
    Path("settings.yaml").write_text(yaml.safe_dump(settings["fit"]))
    problem = "night.ecsv velocities.ecsv --par pulsar.par --settings settings.yaml"
    for command in (
        f"simulate night.yaml {orbit} -o simulated",
        f"calibrate simulated/night.log {orbit} --catalogue simulated/catalogue.ecsv --band 1=i_s "
        "--band 2=g_s --frames frames.ecsv -o calibrated.ecsv",
        f"fold calibrated.ecsv {orbit} -o night.ecsv",
        f"fold simulated/velocities.ecsv {orbit} -o velocities.ecsv",
        f"fit {problem} -o fit",
        f"inject {problem} -o injection.json",
    ):
        assert main(command.split()) == 0
    # Whole rows are left out as text, so that what remains is just as the release wrote it.
    for name, step in (("samples", 40), ("prior", 80), ("curves", 8)):
        lines = Path(f"fit/{name}.ecsv").read_text().splitlines(keepends=True)
        first = 1 + sum(line.startswith("#") for line in lines)
        Path(f"fit/{name}.ecsv").write_text("".join(lines[:first] + lines[first::step]))
    with np.load("fit/surface.npz") as file:
        coarse = {
            key: cells[..., 2::5, 2::5] if cells.ndim else cells for key, cells in file.items()
        }
    np.savez_compressed("fit/surface.npz", **coarse)
    for name in ("night.ecsv", "velocities.ecsv", "frames.ecsv", "injection.json"):
        shutil.copy(name, PROJECT)
    shutil.copytree("fit", PROJECT / "fit", dirs_exist_ok=True)


def _save(name, entries):
    """A line for each entry, to keep the files small and their differences readable."""
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    (HERE / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(snakefile):
    from spiderlight.config import Config

    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(PROJECT, scratch, dirs_exist_ok=True, ignore=shutil.ignore_patterns("fit"))
        with contextlib.chdir(scratch):
            _make_results()
        _save("rules", rules(snakefile, Path(scratch)))
    _save("python", python_interface())
    _save("model", {name: model_outputs(name) for name in VECTORS})
    _save("commands", commands())
    _save("config", config_keys(Config))


if __name__ == "__main__":
    os.environ.update(NO_COLOR="1")
    record(Path(sys.argv[1]).resolve())
