"""How figures read, on pages, in text reports and in PDFs alike."""

import math

MISSING = "–"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def scientific(value: float | None, digits: int = 3) -> str:
    """Writes a number with a power of ten, such as 1.58 × 10⁻⁶."""
    if value is None:
        return MISSING
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    power = int(exponent)
    if power == 0:
        return mantissa
    return f"{mantissa} × 10{str(power).translate(_SUPERSCRIPTS)}"


def rate(value: float | None) -> str:
    return MISSING if value is None else f"{scientific(value)} /h"


def number(value: float | None, decimals: int = 2) -> str:
    """Writes a number with thousands marked and no trailing zeros. Small values keep two significant digits."""
    if value is None:
        return MISSING
    if 0 < abs(value) < 0.1 and decimals:
        decimals = max(decimals, 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def hours(value: float | None) -> str:
    if value is None:
        return MISSING
    decimals = 0 if value >= 100 else 1
    return f"{number(value, decimals)} h"


def months(value: float | None) -> str:
    return MISSING if value is None else counted(value, "month")


def percent(value: float | None) -> str:
    if value is None:
        return MISSING
    decimals = 1 if value >= 0.01 else 2
    return f"{number(100 * value, decimals)} %"


def probability(value: float | None) -> str:
    """Writes an estimate from draws in per cent, and never as 0 or 100, since draws cannot show certainty."""
    if value is None:
        return MISSING
    if value > 0.99:
        return "> 99 %"
    if value < 0.01:
        return "< 1 %"
    return f"{100 * value:.0f} %"


def sil(level: int | None) -> str:
    if level is None:
        return MISSING
    return f"SIL {level}" if level else "No SIL"


def counted(count: float, noun: str, plural: str = "") -> str:
    """Writes a count with its noun, such as "1 test" or "3 tests"."""
    if count != 1:
        noun = plural or f"{noun}s"
    return f"{number(count)} {noun}"


def listed(names: list[str], most: int = 4) -> str:
    """Writes names as "A, B and C". A long list is cut short."""
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def one_line(text: str) -> str:
    """Gives the text without control characters, which would act in a terminal or a mail subject."""
    return "".join(character if character.isprintable() else " " for character in text).rstrip()


def aligned(rows: list[list[str]], to_the_right: list[bool]) -> list[str]:
    """Lays a table out as lines of text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [
            text.rjust(width) if right else text.ljust(width)
            for text, width, right in zip(row, widths, to_the_right, strict=True)
        ]
        lines.append(one_line("  ".join(cells)))
    return lines


def duration(hours: float) -> str:
    """Gives a time in days, or in hours or minutes if it is short."""
    if hours >= 48:
        return counted(round(hours / 24), "day")
    return counted(round(hours, 1), "hour") if hours >= 1 else counted(math.ceil(hours * 60), "minute")
