"""How figures read, on pages, in text reports and in PDFs alike."""

import math

MISSING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def scientific(value: float | None, digits: int = 3) -> str:
    """1.58 × 10⁻⁶"""
    if value is None:
        return MISSING
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return mantissa if int(exponent) == 0 else f"{mantissa} × 10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def rate(value: float | None) -> str:
    return MISSING if value is None else f"{scientific(value)} /h"


def number(value: float | None, decimals: int = 2) -> str:
    """With thousands marked and no trailing zeros. Small values keep two significant digits."""
    if value is None:
        return MISSING
    if 0 < abs(value) < 0.1 and decimals:
        decimals = max(decimals, 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def hours(value: float | None) -> str:
    return MISSING if value is None else f"{number(value, 0 if value >= 100 else 1)} h"


def months(value: float | None) -> str:
    return MISSING if value is None else counted(value, "month")


def percent(value: float | None) -> str:
    return MISSING if value is None else f"{number(100 * value, 1 if value >= 0.01 else 2)} %"


def probability(value: float | None) -> str:
    """For an estimate from draws, which can never show certainty."""
    if value is None:
        return MISSING
    return "> 99 %" if value > 0.99 else "< 1 %" if value < 0.01 else f"{100 * value:.0f} %"


def sil(level: int | None) -> str:
    return MISSING if level is None else f"SIL {level}" if level else "No SIL"


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{number(count)} {noun if count == 1 else plural or noun + 's'}"


def listed(names: list[str], most: int = 4) -> str:
    """A, B and C; a long list is cut short."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def one_line(text: str) -> str:
    """For a terminal or a mail subject, where control characters in users' text would act."""
    return "".join(character if character.isprintable() else " " for character in text).rstrip()


def aligned(rows: list[list[str]], to_the_right: list[bool]) -> list[str]:
    """A table as lines of text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = list(zip(widths, to_the_right, strict=True))
    return [
        one_line("  ".join(c.rjust(w) if right else c.ljust(w) for c, (w, right) in zip(row, layout, strict=True)))
        for row in rows
    ]
