from argparse import Namespace
from collections.abc import Callable

from matplotlib.figure import Figure

from ..io.results import provenance, read_json, read_table
from ..report import (
    comparison_figures,
    data_figures,
    quality_figure,
    rank_figure,
    showing,
    style,
)
from ..report.fits import Summaries
from ..report.labels import titled
from ..results.result import load_fit
from . import products

_OF_DATA = {"light_curve": data_figures.light_curve, "asymmetry": data_figures.asymmetry}
_OF_SUMMARIES: dict[str, Callable[[Summaries], Figure]] = {
    "filling": comparison_figures.filling,
    "evidence": comparison_figures.evidence,
    "models": comparison_figures.models,
}


def main(arguments: Namespace) -> None:
    kind, title = arguments.kind, arguments.title
    products.check_kind(
        kind, [*_OF_DATA, *showing.FIGURES, *_OF_SUMMARIES, "mass_mass", "quality", "ranks"]
    )
    with style.styled():
        if kind == "quality":
            frames = read_table(arguments.inputs[0], "frames")
            figure, about = quality_figure.quality(frames), [frames.meta]
            title = titled(title, arguments.inputs[0].stem)
        elif kind == "ranks":
            about = [read_json(file) for file in arguments.inputs]
            figure = rank_figure.ranks(about)
            title = titled(title, arguments.inputs[0].parent.name)
        elif kind in _OF_DATA:
            curves = products.curves(arguments)
            figure, about = _OF_DATA[kind](curves), [table.meta for table in curves.values()]
        else:
            results = {
                name: load_fit(path) for name, path in products.fit_folders(arguments).items()
            }
            about = [result.summary for result in results.values()]
            if kind in showing.FIGURES:
                name, result = next(iter(results.items()))
                figure = showing.FIGURES[kind](result)
                title = titled(title, result.summary["label"] or name)
            elif kind == "mass_mass":
                figure = comparison_figures.mass_mass(results)
            else:
                figure = _OF_SUMMARIES[kind](dict(zip(results, about, strict=True)))
        marks = [style.SIMULATED] * any(source.get("simulated", False) for source in about)
        marks += ["UNCONVERGED"] * (kind in showing.FIGURES and not about[0]["converged"])
        files = [path / "summary.json" if path.is_dir() else path for path in arguments.inputs]
        style.save(
            figure, products.stem(arguments), title, marks, provenance(files, {"kind": kind})
        )
