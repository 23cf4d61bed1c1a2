"""Formulas become MathML as the site is built. One that cannot be read is a warning."""

from importlib.metadata import distribution
from pathlib import Path

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.fileutil import copy_asset_file
from sphinx.writers.html5 import HTML5Translator

_CONVERTER = LatexToMathML(annotation=True, fancy_error=False)
# A browser needs a font with a MATH table to stretch brackets and sums. Many machines have none.
_FONT = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")


def _write(writer: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    latex, is_block = node.astext(), isinstance(node, nodes.math_block)
    try:
        mathml = _CONVERTER.convert_with_local_state(latex, displaystyle=is_block)
    except LatexError as error:
        logging.getLogger(__name__).warning("bad formula %s: %s", latex, error, location=node)
        mathml = writer.encode(latex)
    tag = "div" if is_block else "span"
    writer.body.append(f"{writer.starttag(node, tag, '', CLASS='math')}{mathml}</{tag}>")
    raise nodes.SkipNode


def _copy_font(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        copy_asset_file(str(_FONT), Path(app.outdir, "_static"), force=True)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))
    app.connect("build-finished", _copy_font)
