"""Print the requirements, the tests' too, held to the lowest versions that are declared."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
for line in [*project["dependencies"], *project["optional-dependencies"]["test"]]:
    print(line.replace(">=", "=="))
