"""Print pip constraints that hold each dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for requirement in [*project["dependencies"], *project["optional-dependencies"]["dask"]]:
    floor = re.match(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)", requirement)
    if floor is None:
        raise SystemExit(f"{requirement} has no floor.")
    print(f"{floor[1]}=={floor[2]}")
