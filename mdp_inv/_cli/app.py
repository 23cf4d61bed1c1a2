"""The list of commands, and their exit statuses."""

import io
import sys
import warnings
from typing import Annotated, NoReturn

import typer

from mdp_inv._support.errors import ConvergenceError, InputError, MissingExtraError
from mdp_inv._support.machine import limit_blas
from mdp_inv._support.process_limits import load_libraries
from mdp_inv._support.text import printable
from mdp_inv._support.version import VERSION

from . import analyses, decisions, workbench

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


for command in (
    analyses.compare,
    analyses.evaluate,
    analyses.optimize,
    analyses.simulate,
    analyses.regret,
    analyses.lower_bound,
    decisions.solve,
    workbench.fit,
    workbench.sweep,
    workbench.beds,
    workbench.oracle,
):
    app.command()(command)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a narrow code page must not lose a run
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_: _tell(f"warning: {message}")
            limit_blas()
            load_libraries()
            app(prog_name="mdp-inv")
    except (InputError, MissingExtraError, OSError) as error:
        _fail(error, status=2)
    except MemoryError:
        _fail(MemoryError("the memory ran out"), status=2)
    except ConvergenceError as error:
        _fail(error, status=1)


def _tell(message: str) -> None:
    print(f"mdp-inv: {printable(message)}", file=sys.stderr)


def _fail(error: Exception, status: int) -> NoReturn:
    _tell(str(error))
    sys.exit(status)
