"""A family file in TOML."""

import os
import tomllib

from .._model import checks
from .._model.errors import InputError
from .._model.systems import Family
from .records import family_from_record
from .source import read_text


def read_family(path: str | os.PathLike[str]) -> Family:
    with checks.about(os.fspath(path)):
        text = read_text(path)
        try:
            record = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"this is not valid TOML: {error}") from None
        except RecursionError:
            raise InputError("this is nested too deeply to be a family file") from None
        except ValueError as error:  # an integer too long for Python
            raise InputError(str(error)) from None
        return family_from_record(record)
