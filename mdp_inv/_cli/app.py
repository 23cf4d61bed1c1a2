"""The commands, their flags and their exit statuses."""

import io
import json
import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from .._files.toml import read_family
from .._model.errors import ConvergenceError, InputError
from .._model.text import printable
from .._model.version import VERSION
from .._verbs import compare as verb

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"mdp-inv {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Exact Markov analysis of inventory systems."""


@app.command()
def compare(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A family of items, in TOML.")],
    method: Annotated[
        list[str] | None,
        typer.Option("--method", "-m", help="A method to run; repeat it for more. Default: all."),
    ] = None,
    optimal: Annotated[
        bool | None,
        typer.Option(help="Seek the optimum wherever memory allows, or never. Default: if quick."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of any simulation.")] = 0,
    precision: Annotated[
        float, typer.Option(help="The relative half-width of a simulated cost, at 95 %.")
    ] = 1e-3,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
) -> None:
    """Find each method's policy, what it truly costs, and its gap to the optimum."""
    result = verb.compare(
        read_family(file), method or None, optimal=optimal, seed=seed, precision=precision
    )
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a narrow code page must not lose a run
    try:
        app(prog_name="mdp-inv")
    except InputError as error:
        _fail(error, status=2)
    except ConvergenceError as error:
        _fail(error, status=1)


def _fail(error: Exception, status: int) -> NoReturn:
    print(f"mdp-inv: {printable(str(error))}", file=sys.stderr)
    sys.exit(status)
