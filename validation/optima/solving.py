"""Long jobs, which may be held within 16 GiB, and are kept until the page is written."""

import json
import math
import multiprocessing
import resource
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import mdp_inv as mi
from mdp_inv._support.atomic import replacing

Figures = dict[str, Any]
_KEPT = Path("build/optima")
_MEMORY = 16 * 2**30


def optimum(system: object, **settings: float) -> Figures:
    best = mi.optimize(system, "optimal", **settings)
    if not best.exact:
        raise RuntimeError(f"the optimum is not exact: {best.notes}")
    return {key: best.details[key] for key in ("bounds", "bounds_hold_for")}


def kept(name: str, job: Callable[[], Figures]) -> Figures:
    if not (path := _KEPT / f"{name}.json").exists():
        found = job()
        print(name, found, flush=True)
        _KEPT.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            json.dump(found, file)
    figures: Figures = json.loads(path.read_text())
    return figures


def forget() -> None:
    shutil.rmtree(_KEPT, ignore_errors=True)


def apart(job: Callable[[], Figures]) -> Figures:
    """In a process of its own, with its `seconds` and its `peak` in GiB; empty if it is refused."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measured, job).result()


def _measured(job: Callable[[], Figures]) -> Figures:
    resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    try:
        found = job()
    except mi.TooLargeError:
        return {}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return found | {"seconds": time.process_time(), "peak": peak}


def outwards(lower: float, upper: float, decimals: int) -> tuple[str, str]:
    """Rounded so that they are still bounds."""
    scale = 10**decimals
    return (
        f"{math.floor(lower * scale) / scale:.{decimals}f}",
        f"{math.ceil(upper * scale) / scale:.{decimals}f}",
    )
