"""Run mypy on the tutorials, as users would type them, and on `returns.py`. `make lint` does."""

import doctest
import sys
from pathlib import Path

from mypy import api

ROOT = Path(__file__).parents[2]
folder = ROOT / "build" / "tutorials"
folder.mkdir(parents=True, exist_ok=True)
scripts = [Path(__file__).with_name("returns.py")]
for page in [ROOT / "README.md", ROOT / "docs/index.md", *ROOT.glob("docs/guide/*.md")]:
    examples = doctest.DocTestParser().get_examples(page.read_text(encoding="utf-8"))
    scripts.append(folder / f"{page.stem.replace('-', '_')}.py")
    scripts[-1].write_text("".join(x.source for x in examples), encoding="utf-8")
untyped = ["no-untyped-def", "no-untyped-call"]
report, errors, status = api.run(
    [*map(str, scripts), *(f"--disable-error-code={code}" for code in untyped)]
)
print(report + errors, end="")
sys.exit(status)
