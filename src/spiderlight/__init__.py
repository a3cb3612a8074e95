"""Light-curve modelling of spider pulsars."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import InputError
    from .model.atmosphere import Blackbody
    from .model.model import Model
    from .model.parameters import ModelError
    from .results.result import load_fit

__version__ = "0.1.0"
__all__ = ["Blackbody", "InputError", "Model", "ModelError", "load_fit"]

_HOMES = {
    "Blackbody": ".model.atmosphere",
    "InputError": ".errors",
    "Model": ".model.model",
    "ModelError": ".model.parameters",
    "load_fit": ".results.result",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that commands which need no model start quickly."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
