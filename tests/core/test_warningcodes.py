"""The numbers that each program released, and their words."""

from critangle.core.warningcodes import WarningCode, in_words, number_of


def test_each_program_keeps_its_released_numbers():
    picks = "POOR_FIT NOISE AMBIGUOUS IMPLAUSIBLE_VELOCITY GEOMETRY LATE_METHOD OTHER"
    layers = "FAIR_FIT POOR_FIT PARTIAL_FIT UNRESOLVED ON_BOUND VS30_EXTRAPOLATED FAILED"
    for program, names in (("sfcritpick", picks), ("sflayerfit", layers)):
        numbers = [number_of(WarningCode[name], program) for name in names.split()]
        assert numbers == [1, 2, 4, 8, 16, 32, 64]


def test_every_warning_has_its_own_number_and_words():
    for program in ("sfcritpick", "sflayerfit"):
        words = [in_words(number_of(code, program), program) for code in WarningCode]
        assert len({sentence for (sentence,) in words}) == len(WarningCode)
    assert in_words(0) == []
    assert in_words(2.0, "sflayerfit") == in_words(1.0) != in_words(1.0, "sflayerfit")
