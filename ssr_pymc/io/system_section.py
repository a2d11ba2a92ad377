"""The [system] table of analysis files and study files."""

from typing import Any

from pydantic import create_model

from ssr_pymc.common.system_options import SYSTEM_OPTIONS
from ssr_pymc.io.toml_file import Section

# A count may be written 1e6, which TOML reads as a float; `System` checks that it is whole.
_FIELDS: dict[str, Any] = {
    name: ((int | float if option.kind is int else option.kind) | None, None) for name, option in SYSTEM_OPTIONS.items()
}
_Options: Any = create_model("SystemOptions", __base__=Section, **_FIELDS)


class SystemSection(_Options):
    """[system]: the arguments of `System`."""

    def options(self) -> dict[str, Any]:
        """The arguments that were given."""
        return self.model_dump(exclude_none=True)
