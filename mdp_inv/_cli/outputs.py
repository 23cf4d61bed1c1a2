"""Printing and saving a command's result."""

from pathlib import Path
from typing import Any

from mdp_inv._support.atomic import require_writable
from mdp_inv._support.errors import InputError
from mdp_inv._workbench.files.writing import check_suffix, document_of, json_text, write

RESULT_SUFFIXES = (".json", ".csv", ".tex")


def check_output(
    output: Path | None, *inputs: Any, suffixes: tuple[str, ...] = RESULT_SUFFIXES
) -> None:
    """Before the work, so that a slip in the name loses neither the work nor an input."""
    if output is None:
        return
    check_suffix(output, suffixes)
    if not output.resolve().parent.is_dir() or output.is_dir():
        raise InputError(f"{output} cannot be written: it must be a file in a folder that exists")
    if any(source and Path(source).resolve() == output.resolve() for source in inputs):
        raise InputError(f"{output} is an input, and would be overwritten")
    require_writable(output)


def deliver(
    result: Any, as_json: bool, output: Path | None, shown: object = None, /, **settings: Any
) -> None:
    """`shown` is printed in place of the result's own tables."""
    settings = {key: value for key, value in settings.items() if value is not None}
    try:
        if output is not None:
            write(result, output, settings)
    finally:
        print(json_text(document_of(result, settings)).rstrip() if as_json else shown or result)
