"""The codes of the `warning` column, in a table of picks and in a section."""

from enum import IntFlag


class WarningCode(IntFlag):
    """What to beware of in a row. The `warning` column of the table is the sum of these."""

    NONE = 0
    POOR_FIT = 1  # the model leaves much of the data unexplained
    NOISE = 2  # noise hides the part of the record that the angle rests on
    AMBIGUOUS = 4  # a quite different answer fits nearly as well
    IMPLAUSIBLE_VELOCITY = 8  # no earth material has a velocity that was found
    GEOMETRY = 16  # the offsets or times contradict the answer
    LATE_METHOD = 32  # a published method, which picks past the critical offset
    OTHER = 64  # only the message on standard error says what
