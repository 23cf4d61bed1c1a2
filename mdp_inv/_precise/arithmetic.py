"""Numbers beyond a double: exact fractions, or mpmath's at any precision."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from mdp_inv._support.errors import TooLargeError

GUARD_DIGITS = 30
_MOST_BITS = 6000
_SIMPLE = 10**6

Number = Any


class Irrational(ArithmeticError):
    """Fractions cannot hold this result."""


def fraction_of(value: float) -> Fraction:
    """What a double stands for: a simple fraction within rounding of it, or else its decimal."""
    decimal = Fraction(repr(float(value)))
    simple = decimal.limit_denominator(_SIMPLE)
    return simple if abs(simple - decimal) <= abs(decimal) / 10**15 else decimal


class Arithmetic:
    """Exact fractions, or with `digits` floating point that has guard digits beyond those."""

    def __init__(self, digits: int | None = None) -> None:
        self.digits = digits
        if digits is not None:
            import mpmath

            self._context = mpmath.mp.clone()
            self._context.dps = digits + GUARD_DIGITS
        self.zero, self.one = self.of(0), self.of(1)

    def of(self, value: float) -> Number:
        exact = fraction_of(value)
        return (
            exact if self.digits is None else self._context.mpf(exact.numerator) / exact.denominator
        )

    def law(self, pairs: Iterable[tuple[Any, float]]) -> dict[Any, Number]:
        """Probabilities that sum to exactly 1."""
        chances = {value: self.of(chance) for value, chance in pairs if chance}
        total = sum(chances.values())
        return {value: chance / total for value, chance in chances.items()}

    @property
    def functions(self) -> Any:
        """mpmath's, at this precision."""
        if self.digits is None:
            raise Irrational
        return self._context

    def exp(self, value: Number) -> Number:
        return self.one if value == 0 else self.functions.exp(value)

    def power(self, base: Number, exponent: Number) -> Number:
        if self.digits is None and exponent.denominator > 1:
            raise Irrational
        return base**exponent

    @property
    def negligible(self) -> Number:
        return (
            self.zero if self.digits is None else self.of(10) ** (10 - self.digits - GUARD_DIGITS)
        )

    def checked(self, value: Number) -> Number:
        if self.digits is None and value.denominator.bit_length() > _MOST_BITS:
            raise TooLargeError(f"the fractions grow past {_MOST_BITS:,} bits")
        return value

    def text(self, value: Number) -> str:
        if self.digits is None:
            return str(self.checked(value))
        return str(
            self._context.nstr(value if abs(value) > self.negligible else self.zero, self.digits)
        )
