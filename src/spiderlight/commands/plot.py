from argparse import Namespace
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from ..io.results import provenance, read_json, read_table
from ..report import showing, style
from ..report.labels import titled
from ..results.result import load_fit
from . import products


class _Drawn(NamedTuple):
    """``sources`` say whether the data are simulated. Its ``subject`` goes into its title."""

    figure: Figure
    sources: list[Mapping[str, Any]]
    subject: str | None = None


# Each imports its own figures, since all of them take longer to import than one does to draw.
def _of_a_fit(arguments: Namespace) -> _Drawn:
    name, folder = next(iter(products.fit_folders(arguments).items()))
    result = load_fit(folder)
    figure = showing.FIGURES[arguments.kind](result)
    return _Drawn(figure, [result.summary], result.summary["label"] or name)


def _of_fits(arguments: Namespace) -> _Drawn:
    from ..report import comparison_figures

    results = {name: load_fit(path) for name, path in products.fit_folders(arguments).items()}
    summaries = {name: result.summary for name, result in results.items()}
    draw = getattr(comparison_figures, arguments.kind)
    return _Drawn(
        draw(results if arguments.kind == "mass_mass" else summaries), [*summaries.values()]
    )


def _of_data(arguments: Namespace) -> _Drawn:
    from ..report import data_figures

    curves = products.curves(arguments)
    figure = getattr(data_figures, arguments.kind)(curves)
    return _Drawn(figure, [table.meta for table in curves.values()])


def _of_frames(arguments: Namespace) -> _Drawn:
    from ..report.quality_figure import quality

    frames = read_table(arguments.inputs[0], "frames")
    return _Drawn(quality(frames), [frames.meta], arguments.inputs[0].stem)


def _of_injections(arguments: Namespace) -> _Drawn:
    from ..report.rank_figure import ranks

    systems = [read_json(file) for file in arguments.inputs]
    return _Drawn(ranks(systems), [*systems], arguments.inputs[0].parent.name)


_KINDS: dict[str, Callable[[Namespace], _Drawn]] = {
    **dict.fromkeys(["light_curve", "asymmetry"], _of_data),
    **dict.fromkeys(showing.FIGURES, _of_a_fit),
    **dict.fromkeys(["filling", "evidence", "models", "mass_mass"], _of_fits),
    "quality": _of_frames,
    "ranks": _of_injections,
}


def main(arguments: Namespace) -> None:
    kind = arguments.kind
    products.check_kind(kind, _KINDS)
    with style.styled():
        figure, sources, subject = _KINDS[kind](arguments)
        title = titled(arguments.title, subject) if subject else arguments.title
        marks = [style.SIMULATED] * any(source.get("simulated", False) for source in sources)
        marks += ["UNCONVERGED"] * (kind in showing.FIGURES and not sources[0]["converged"])
        files = [path / "summary.json" if path.is_dir() else path for path in arguments.inputs]
        style.save(
            figure, products.stem(arguments), title, marks, provenance(files, {"kind": kind})
        )
