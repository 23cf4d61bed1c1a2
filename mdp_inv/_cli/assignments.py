"""A value that is typed after a flag."""

from typing import Any

from mdp_inv._support import checks
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.source import parse_json


def assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is JSON, numbers with commas between them, or a word."""
    key, sign, value = text.partition("=")
    if not sign:
        raise InputError(f"KEY=VALUE is needed, got {checks.show(text)}")
    for form in (value, f"[{value}]"):
        try:
            return key.strip(), parse_json(form)
        except InputError:
            continue
    return key.strip(), value
