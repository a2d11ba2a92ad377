"""`python -m ssr_pymc` is the same as `ssr-pymc`."""

import sys

from ssr_pymc.cli import main

if __name__ == "__main__":
    sys.exit(main())
