"""Seeded damage to each reader's sample. The outcome is a result or an `InputError`: anything else is raised here."""

from collections import Counter
from itertools import islice

import pytest

from tests.support.fuzzing import COMMANDS, READERS, WORKBOOKS, outcome


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_is_read_or_refused(reader, tmp_path):
    outcomes = Counter(outcome(reader, seed, tmp_path) for seed in range(40 if reader in WORKBOOKS else 100))
    assert outcomes.keys() == {"read", "refused"}  # or the damage would be too slight, or too heavy, to show much


@pytest.mark.parametrize("reader", COMMANDS)
def test_what_is_read_can_be_used(reader, tmp_path):
    used = (seed for seed in range(100, 1000) if outcome(reader, seed, tmp_path, used=True) == "read")
    assert len(list(islice(used, 6))) == 6
