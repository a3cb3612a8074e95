"""``spiderlight table``: a table of fits or of observations, in every format."""

from argparse import Namespace

from ..io.results import provenance
from ..io.settings import read_yaml
from ..report import tables
from ..report.observations_table import observations
from ..report.timescales_table import timescales
from ..results.result import load_summary
from . import products

_OF_FITS = {
    "parameters": tables.parameters,
    "timescales": timescales,
    "models": tables.models,
}


def main(arguments: Namespace) -> None:
    kind, title, inputs = arguments.kind, arguments.title, arguments.inputs
    products.check_kind(kind, [*_OF_FITS, "comparison", "observations"])
    if kind == "observations":
        sheet = observations(products.curves(arguments), title)
    else:
        folders = products.fit_folders(arguments)
        fits = {name: load_summary(folder) for name, folder in folders.items()}
        inputs = [folder / "summary.json" for folder in folders.values()]
        if kind == "comparison":
            given = read_yaml(arguments.published) if arguments.published else {}
            sheet = tables.comparison(
                fits, title, tables.Published.checked(given, arguments.published)
            )
        else:
            sheet = _OF_FITS[kind](fits, title)
    sheet.write(
        products.stem(arguments), provenance([*inputs, arguments.published], {"kind": kind})
    )
