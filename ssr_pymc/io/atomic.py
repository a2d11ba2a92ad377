"""Released names for writing files whole, which studies need too and so lie further down."""

from ssr_pymc.common.whole_files import check_output, replacing

__all__ = ["check_output", "replacing"]
