"""Service life of concrete tunnel linings: `analyse(load_case("tunnel.toml"))` returns a `Result`."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tunnelcli.analysis.api import analyse, load_case
    from tunnelcli.errors import CaseError
    from tunnelcli.result import Result

__all__ = ["CaseError", "Result", "analyse", "load_case"]

_HOMES = {"CaseError": "errors", "Result": "result", "analyse": "analysis.api", "load_case": "analysis.api"}


def __getattr__(name: str) -> object:
    # Imported on first use, so that `tunnelrel --help` loads no numerical library.
    if name not in _HOMES:
        raise AttributeError(f"module 'tunnelcli' has no attribute {name!r}")
    return getattr(import_module(f"tunnelcli.{_HOMES[name]}"), name)
