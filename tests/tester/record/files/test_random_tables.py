"""A table of a known sample, however laid out, gives that sample or a question."""

import re

import numpy as np
import pytest

from tester.cli.file_flags import file_hints
from tester.errors import BadInput
from tester.record.entries import Outcome
from tests.tester.record.files.random_tables import random_table


@pytest.mark.parametrize("seeds", [range(50), pytest.param(range(50, 400), marks=pytest.mark.slow)], ids=str)
def test_the_result_is_the_sample_or_a_question_and_mostly_the_sample(read, seeds):
    questions = 0
    for seed in seeds:
        made = random_table(seed)
        try:
            results = read(made.text, skip_rows=unlabelled_rows(read, made.text))
        except BadInput:
            questions += 1
            continue
        tests = np.column_stack([results.stress_mpa, results.having(Outcome.BREAK), results.count])
        np.testing.assert_allclose(tests, made.tests, rtol=1e-9, err_msg=f"seed {seed}:\n{made.text}")
    assert questions <= 0.1 * len(seeds)


def unlabelled_rows(read, text):
    """The rows that the question about an unlabelled summary offers to skip."""
    try:
        read(text)
    except BadInput as error:
        if offer := re.search(r'(?s)has no label.*--skip-rows "?([\d,-]+)', str(error)):
            return file_hints(skip_rows=offer[1]).skip_rows
    return frozenset()
