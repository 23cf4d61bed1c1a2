"""A warning for markup that reaches the reader as text, and for a private path in an entry."""

import re

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging

_VERBATIM = (nodes.literal, nodes.FixedTextElement, nodes.math, nodes.raw)
_MARKUP = re.compile(r"`|\*\*\w|\$(?!\d)|\\[a-zA-Z]{2}|\]\(|-{4}|>>>|\| ?-{3}")
_PRIVATE = re.compile(r"\bmdp_inv(\.\w+)*\._[a-z]")
_IN_SIGNATURE = re.compile(r"(?<!\w)_[a-zA-Z]|<\w")  # a private argument, or a default's repr


def _inside(node: nodes.Node, kinds: type | tuple[type, ...]) -> bool:
    return node is not None and (isinstance(node, kinds) or _inside(node.parent, kinds))


def _check(app: Sphinx, page: nodes.document) -> None:
    for text in page.findall(nodes.Text):
        rules = (
            (_MARKUP, not _inside(text, _VERBATIM)),
            (_PRIVATE, _inside(text, addnodes.desc)),
            (_IN_SIGNATURE, _inside(text, addnodes.desc_signature)),
        )
        for pattern, applies in rules:
            if applies and (found := pattern.search(text)):
                logging.getLogger(__name__).warning(
                    "stray %r in %r", found[0], text.astext(), location=text.parent
                )


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _check)
