"""Damaged files are read or refused with a message, and never crash a reader.

Set MDP_INV_FUZZ to a number of rounds for a longer run.
"""

import csv
import io
import json
import os
import random
import re
import shutil
import tomllib
import zipfile
from pathlib import Path

import openpyxl
import pytest

import mdp_inv as mi
from validation.cases import X_AND_Y

ROOT = Path(__file__).parents[3]
ROUNDS = int(os.environ.get("MDP_INV_FUZZ", 40))
WORDS = [
    *(
        b"",
        b"0",
        b"-1",
        b"1e999",
        b"1e-320",
        b"nan",
        b"9" * 30,
        b"0.5",
        b"true",
        b"null",
        b'"',
        b"'",
    ),
    *(b"[]", b"{}", b"[[1]]", b'"x"', b",", b";", b"\n", b"\t", b"\0", b"\xff", b"%", b"1:1", b"="),
    *("٣".encode(), "²".encode(), b"2024-02-30", b"0001-01-01", b"9999-12-31", b"total", b"1,234"),
]
VALUES = [
    None,
    True,
    -1,
    0,
    0.5,
    10**30,
    1e300,
    "",
    "x",
    "1/0",
    [],
    {},
    [[]],
    [1],
    [[1, 2]],
    {"1": 1},
    {"a": []},
]


def damaged(data, draw):
    """With a few of its words and marks replaced, repeated or dropped."""
    tokens = re.findall(rb"[\w.+-]+|.", data, flags=re.S)
    for _ in range(draw.choice([1, 1, 2, 5])):
        place = draw.randrange(len(tokens))
        tokens[place] = draw.choice([draw.choice(WORDS), draw.choice(tokens), tokens[place] * 2])
    return b"".join(tokens[: draw.choice([None] * 9 + [draw.randrange(len(tokens))])])


def reshaped(value, draw):
    """Still valid JSON, with one value of the wrong kind or one entry missing."""
    if not isinstance(value, dict | list) or not value or draw.random() < 0.15:
        return draw.choice(VALUES)
    key, copy = (
        draw.choice(list(value) if isinstance(value, dict) else range(len(value))),
        value.copy(),
    )
    copy[key] = reshaped(value[key], draw)
    if draw.random() < 0.1:
        del copy[key]
    return copy


def workbook(table, draw):
    book, buffer, result = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in csv.reader(table.decode().splitlines()):
        book.active.append(row)
    book.save(buffer)
    with zipfile.ZipFile(buffer) as source, zipfile.ZipFile(result, "w") as target:
        victim = draw.choice(
            [name for name in source.namelist() if re.search("sheet|book|Strings", name)]
        )
        for name in source.namelist():
            target.writestr(
                name, damaged(source.read(name), draw) if name == victim else source.read(name)
            )
    return result.getvalue()


def variants(source, draw):
    data = b"".join(
        source.read_bytes().splitlines(keepends=True)[: 40 if "lines" in source.name else None]
    )
    for number in range(ROUNDS):
        if source.suffix in (".json", ".toml") and number % 2:
            parse = json.loads if source.suffix == ".json" else tomllib.loads
            yield ".json", json.dumps(reshaped(parse(data.decode()), draw)).encode()
        elif source.suffix == ".csv" and number % 8 == 1:
            yield ".xlsx", workbook(data, draw)
        else:
            yield source.suffix, damaged(data, draw)


def resume(path):
    options = {"workers": 1, "optimal": False, "progress": False}
    return mi.sweep(
        X_AND_Y,
        {"major_cost": [5, 20]},
        ["independent"],
        journal=shutil.copy(path, f"{path}2"),
        **options,
    )


def reader_of(name):
    if "policy" in name or "result" in name:
        return mi.read_policy
    return {
        "order_lines.csv": mi.fit,
        "oracle.json": lambda path: mi.testing.check(
            path, {"given": {"cost": 7, "stationary": [1, 0, 0]}}
        ),
        "sweep.journal": resume,
    }.get(name, lambda path: mi.read_system(path, major_cost=20))


SOURCES = [*sorted((ROOT / "tests/stored/1").iterdir()), *sorted(ROOT.glob("examples/*.csv"))]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("source", SOURCES, ids=lambda path: path.name)
def test_a_damaged_file_is_read_or_refused(source, tmp_path):
    refused, crashes = 0, {}
    for suffix, data in variants(source, random.Random(source.name)):
        (path := tmp_path / f"damaged{suffix}").write_bytes(data)
        try:
            repr(reader_of(source.name)(path))
        except mi.InputError:
            refused += 1
        except Exception as error:
            crashes[repr(error)] = data
    assert crashes == {}
    assert refused
