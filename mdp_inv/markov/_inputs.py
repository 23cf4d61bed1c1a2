"""Checks of the arrays and matrices that describe a chain or a decision process."""

from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from mdp_inv._support import checks
from mdp_inv._support.arrays import Floats, Ints, Targets
from mdp_inv._support.errors import InputError, InputTypeError, TooLargeError
from mdp_inv._support.machine import require_memory

Matrix: TypeAlias = sparse.csr_array
MatrixLike: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix

MOST_STATES = 2**31 - 2
_ROWS_AT_ONCE = 2**15  # so that scaling takes no second array as long as the matrix
_BALANCE = 1e-5  # of a generator's diagonal: enough for rates in single precision, or to six digits


def read_array(field: str, given: Any, masked: float | None = None) -> Floats:
    """A private copy, in doubles. `masked` stands for a masked entry, where one has a meaning."""
    checks.require_unlabelled(field, given)
    try:
        array = np.asarray(given.todense() if hasattr(type(given), "todense") else given)
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(np.float64, order="C")
    except (TypeError, ValueError):
        raise InputTypeError(
            f"{field} must be an array of real numbers, got {checks.show(given)}"
        ) from None
    _apply_masks(field, given, array, masked)
    return array


def _apply_masks(field: str, given: Any, array: Floats, masked: float | None) -> None:
    """NumPy drops masks and labels without a word, those of the rows in a list too."""
    if np.ma.is_masked(given):
        if masked is None:
            raise InputError(f"{field} has masked entries; give them a value with .filled()")
        array[np.ma.getmaskarray(given)] = masked
    elif array.ndim > 1 and isinstance(given, list | tuple):
        for index, part in enumerate(given):
            if array.ndim > 2 or not isinstance(part, list | tuple):
                checks.require_unlabelled(f"{field}[{index}]", part)
                _apply_masks(f"{field}[{index}]", part, array[index], masked)


def read_flat(field: str, given: Any, masked: float | None = None) -> Floats:
    """As `read_array`, but one row or column of a type that cannot be flat is a vector."""
    if len(checks.labels_of(given, "columns") or ()) == 1:
        checks.require_unlabelled(field, given.squeeze(axis=1))
        return read_array(field, np.asarray(given)[:, 0])
    array = read_array(field, given, masked)
    never_flat = isinstance(given, np.matrix) or sparse.issparse(given)
    return array.ravel() if never_flat and 1 in array.shape else array


def read_vector(field: str, given: object, length: int, each: str) -> Floats:
    """A finite number for each row or state."""
    vector = read_flat(field, given)
    if vector.shape != (length,):
        raise InputError(
            f"{field} must have one entry for each of the {length} {each}s, "
            f"got shape {vector.shape}"
        )
    require_all(field, vector, np.abs(vector) <= checks.LARGEST_NUMBER, "a finite number")
    return vector


def read_times(given: object, length: int, each: str) -> Floats:
    if given is None:
        return np.broadcast_to(1.0, length)
    times = read_vector("time", given, length, each)
    require_all("time", times, times >= 1 / checks.LARGEST_NUMBER, "above 0")
    return times


def read_indices(field: str, given: object, count: int) -> Ints:
    """Whole numbers from 0 to count − 1."""
    values = np.atleast_1d(read_flat(field, given))
    if values.ndim != 1:
        raise InputError(f"{field} must be a flat array, got shape {values.shape}")
    allowed = (values >= 0) & (values < count) & (values == np.floor(values))
    require_all(field, values, allowed, f"a whole number from 0 to {count - 1}")
    return values.astype(np.int64)


def require_all(field: str, values: Floats, allowed: NDArray[np.bool_], what: str) -> None:
    if not allowed.all():
        index = int(allowed.argmin())
        raise InputError(f"{field}[{index}] must be {what}, got {values[index]:g}")


def read_labels(field: str, given: object, length: int, each: str) -> tuple[Hashable, ...] | None:
    if given is None:
        return None
    labels = (
        given.tolist() if isinstance(given, np.ndarray) else checks.listed(field, given, "labels")
    )
    if np.ma.is_masked(given):
        raise InputError(f"{field} has masked entries; each {each} needs a label")
    if len(labels) != length:
        raise InputError(
            f"{field} must have one label for each of the {length} {each}s, got {len(labels)}"
        )
    return tuple(tuple(label) if isinstance(label, list) else label for label in labels)


def read_matrix(field: str, given: Any) -> Matrix:
    """A private CSR copy with sorted rows and no stored zeros."""
    if hasattr(given, "asformat") and not sparse.issparse(given) and given.ndim == 2:
        if given.fill_value != 0:
            raise InputError(f"{field} must have the fill value 0, got {given.fill_value}")
        given = given.asformat("coo").astype(np.float64).to_scipy_sparse()
    source: Any = given if sparse.issparse(given) else read_array(field, given)
    if source.ndim != 2 or 0 in source.shape:
        raise InputError(f"{field} must be a matrix that is not empty, got shape {source.shape}")
    if source.dtype.kind not in "biuf":
        raise InputTypeError(f"{field} must hold real numbers, got {source.dtype}")
    if source.shape[1] > MOST_STATES:
        raise TooLargeError(f"{field} has {source.shape[1]:,} states; the limit is {MOST_STATES:,}")
    entries = source.nnz if sparse.issparse(source) else int(np.count_nonzero(source))
    require_memory(40 * entries + 64 * sum(source.shape), f"{field}, with {entries:,} entries,")
    try:
        if getattr(source, "format", "") in ("csr", "csc", "bsr"):
            source = source.copy()
            source.check_format(full_check=True)  # the kernels trust these indices
        matrix: Matrix = sparse.csr_array(source, dtype=np.float64)
    except ValueError as error:
        raise InputError(f"{field} is not a valid sparse matrix: {error}") from None
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if matrix.nnz <= MOST_STATES:  # the kernels' type for columns, which saves a copy in each solve
        matrix.indices, matrix.indptr = (
            matrix.indices.astype(np.int32, copy=False),
            matrix.indptr.astype(np.int32, copy=False),
        )
    return matrix


def is_half(given: object) -> bool:
    """Whether an array, a table or the rows of a list are in half precision."""
    while isinstance(given, list | tuple) and given:
        given = given[0]
    kinds = getattr(given, "dtypes", getattr(given, "dtype", None))
    return any(str(kind) == "float16" for kind in np.ravel(np.array(kinds, object)))


def read_transitions(field: str, given: object, half: bool = False) -> Matrix:
    """As `read_matrix`, with the rounding of half precision scaled away while it is known."""
    matrix = read_matrix(field, given)
    if half or is_half(given):
        sums = row_sums(matrix)
        near = np.abs(sums - 1) <= checks.sum_tolerance([1.0], half=True)
        matrix.data /= np.repeat(np.where(near, sums, 1), np.diff(matrix.indptr))
    return matrix


def require_entries(field: str, matrix: Matrix, what: str) -> None:
    """Refuse a matrix with an entry that is negative or not finite."""
    if matrix.nnz and not (matrix.data.min() >= 0 and matrix.data.max() <= checks.LARGEST_NUMBER):
        entry = int(((matrix.data >= 0) & (matrix.data <= checks.LARGEST_NUMBER)).argmin())
        row = int(matrix.indptr.searchsorted(entry, side="right")) - 1
        raise InputError(
            f"{field}[{row}, {matrix.indices[entry]}] must be {what}, got {matrix.data[entry]:g}"
        )


def make_stochastic(field: str, matrix: Matrix, describe: Callable[[int], str]) -> None:
    """Check that the rows sum to 1 up to rounding, and scale that rounding away."""
    require_entries(field, matrix, "a probability")
    sums = row_sums(matrix)
    for first in range(0, len(sums), _ROWS_AT_ONCE):
        part, starts = sums[first:][:_ROWS_AT_ONCE], matrix.indptr[first:][: _ROWS_AT_ONCE + 1]
        for row in (first + np.flatnonzero(np.abs(part - 1) > checks.SUM_TOLERANCE)).tolist():
            chances = matrix.data[matrix.indptr[row] : matrix.indptr[row + 1]].tolist()
            if abs(sums[row] - 1) > checks.sum_tolerance(chances):
                raise InputError(
                    f"row {row} of {field}{describe(row)} must sum to 1, got {sums[row]:.12g}"
                )
        matrix.data[starts[0] : starts[-1]] /= np.repeat(part, np.diff(starts))


def jumps_of_rates(rates: Matrix, own_states: Ints) -> tuple[Matrix, Floats]:
    """The jump probabilities and mean sojourns of continuous-time rates.

    A row's entry at its own state is ignored, so a generator and its off-diagonal part agree.
    A negative one that does not balance its row shows a generator that is transposed or mistyped.
    """
    rows = entry_rows(rates)
    own = np.bincount(
        rows, np.where(rates.indices == own_states[rows], rates.data, 0), len(own_states)
    )
    rates = without_own_states(rates, own_states)
    require_entries("rates", rates, "a finite rate of at least 0")
    totals = row_sums(rates)
    if (unbalanced := (own < 0) & (np.abs(totals + own) > -_BALANCE * own)).any():
        row = int(unbalanced.argmax())
        raise InputError(
            f"row {row} of rates has {own[row]:.9g} at its own state, but its other rates sum to "
            f"{totals[row]:.9g}. A row holds the rates out of a state: if the columns do, "
            "transpose the matrix. If the diagonal is only rounded, set it to 0"
        )
    stuck = np.flatnonzero(totals == 0)
    totals[stuck] = 1
    loops = sparse.csr_array((np.ones(len(stuck)), (stuck, own_states[stuck])), shape=rates.shape)
    return scale_rows(rates + loops, 1 / totals), 1 / totals


def without_own_states(matrix: Matrix, own_states: Ints | None = None) -> Matrix:
    """A copy with no entry from a row to its own state: by default, with no diagonal."""
    result = matrix.copy()
    rows = entry_rows(result)
    result.data[result.indices == (rows if own_states is None else own_states[rows])] = 0
    result.eliminate_zeros()
    return result


def entry_rows(matrix: Matrix) -> Ints:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def row_sums(matrix: Matrix) -> Floats:
    return np.asarray(matrix @ np.ones(matrix.shape[1]))


def scale_rows(matrix: Matrix, factors: Floats) -> Matrix:
    result = matrix.copy()
    result.data *= np.repeat(factors, np.diff(result.indptr))
    result.eliminate_zeros()
    return result


def kernel_indices(matrix: Matrix) -> tuple[Ints, Targets]:
    """The row starts and the columns, in the types that the kernels take."""
    return matrix.indptr.astype(np.int64, copy=False), matrix.indices.astype(np.int32, copy=False)
