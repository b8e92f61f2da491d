import math

from tester.study.wording import YEAR_S, life_text, p_text, probability_text, range_text


def test_no_figure_is_printed_that_nobody_could_sign():
    assert probability_text(0.0) == probability_text(2.94e-232) == "< 1e-12"
    assert probability_text(2.94e-8) == "2.94e-8"
    assert (p_text(0.0), p_text(0.0312)) == ("p < 1e-12", "p = 0.031")
    assert life_text(4.06e15 * YEAR_S) == life_text(math.inf) == "> 10,000 yr"
    assert range_text((40 * YEAR_S, math.inf), life_text) == "40 yr to > 10,000 yr"
    assert range_text((0.0, 3e-5), probability_text) == "< 1e-12 to 3.00e-5"
