"""Every warning that a row of a table can carry: its number in each program, and its words."""

from enum import IntFlag


class WarningCode(IntFlag):
    """What to beware of in a row. The `warning` column is the sum of these, by `number_of`."""

    NONE = 0
    POOR_FIT = 1
    NOISE = 2
    AMBIGUOUS = 4
    IMPLAUSIBLE_VELOCITY = 8
    GEOMETRY = 16
    LATE_METHOD = 32
    OTHER = 64
    FAIR_FIT = 128
    PARTIAL_FIT = 256
    UNRESOLVED = 512
    ON_BOUND = 1024
    VS30_EXTRAPOLATED = 2048
    FAILED = 4096


# Each warning's number in sflayerfit, which was released with numbers of its own, and its words.
_TABLE = {
    WarningCode.POOR_FIT: (2, "The model leaves much of the data unexplained."),
    WarningCode.NOISE: (128, "Noise hides the part of the record that the answer rests on."),
    WarningCode.AMBIGUOUS: (256, "A quite different answer fits nearly as well."),
    WarningCode.IMPLAUSIBLE_VELOCITY: (512, "No earth material has a velocity that was found."),
    WarningCode.GEOMETRY: (1024, "The offsets or times contradict the answer."),
    WarningCode.LATE_METHOD: (2048, "The method is a published one that picks late."),
    WarningCode.OTHER: (4096, "Something else, which the message on standard error names."),
    WarningCode.FAIR_FIT: (1, "The fit is only fair, so the deviations are widened."),
    WarningCode.PARTIAL_FIT: (4, "Only part of the data was fitted."),
    WarningCode.UNRESOLVED: (8, "The data do not resolve a value in this row."),
    WarningCode.ON_BOUND: (16, "A value ended on the limit of its allowed range."),
    WarningCode.VS30_EXTRAPOLATED: (32, "Vs30 is extrapolated below the depth that is resolved."),
    WarningCode.FAILED: (64, "No fit could be made."),
}


def number_of(codes: int, program: str = "") -> int:
    """What the `warning` column of a program holds for a sum of `WarningCode`."""
    if program != "sflayerfit":
        return int(codes)
    return sum(number for code, (number, _) in _TABLE.items() if codes & code)


def in_words(number: float, program: str = "") -> list[str]:
    """A sentence for each warning in a value of a program's `warning` column."""
    return [words for code, (_, words) in _TABLE.items() if int(number) & number_of(code, program)]
