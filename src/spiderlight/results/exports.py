"""A fit's samples, for other programs."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np
from astropy.table import Table

_ABOUT = ("ln_z", "ln_z_error", "effective_samples", "pareto_k", "converged", "simulated")


def _one_chain(table: Table) -> dict[str, Any]:
    return {name: np.asarray(table[name])[None] for name in table.colnames}


def to_arviz(summary: Mapping[str, Any], samples: Table, prior: Table) -> Any:
    try:
        arviz = import_module("arviz")
    except ImportError:
        raise ImportError("to_arviz needs ArviZ. Install it with: pip install arviz") from None
    groups = {"posterior": _one_chain(samples), "prior": _one_chain(prior)}
    groups["sample_stats"] = {"ln_likelihood": groups["posterior"].pop("ln_likelihood")}
    # ArviZ 1 takes the groups as one argument.
    exported = (
        arviz.from_dict(groups)
        if int(arviz.__version__.split(".")[0])
        else arviz.from_dict(**groups)
    )
    posterior = exported.posterior
    # NetCDF has no booleans.
    posterior.attrs |= {key: float(summary[key]) for key in _ABOUT if summary[key] is not None}
    posterior.attrs["inference_library"] = "spiderlight"
    for name in groups["posterior"]:
        posterior[name].attrs["units"] = str(samples[name].unit or "")
        posterior[name].attrs["mostly_prior"] = int(name in summary.get("mostly_prior", ()))
    return exported
