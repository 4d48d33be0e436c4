"""Print the lowest version of each dependency that pyproject.toml allows, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
    for name, version in re.findall(r"(?m)^([\w-]+)(?:\[.*\])?>=([\d.]+)", "\n".join(requirements)):
        print(f"{name}=={version}")
