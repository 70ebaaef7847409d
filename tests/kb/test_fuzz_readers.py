"""Seeded damage to each reader's sample. The outcome is a result or an `InputError`: anything else is raised here."""

from collections import Counter
from itertools import islice

import pytest

from kb.errors import InputError
from kb.formats.rolling_stock import read_stock
from tests.support.fuzzing import COMMANDS, READERS, WORKBOOKS, outcome
from tests.support.samples import STOCK


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_file_is_read_or_refused(reader, tmp_path):
    outcomes = Counter(outcome(reader, seed, tmp_path) for seed in range(40 if reader in WORKBOOKS else 100))
    assert outcomes.keys() == {"read", "refused"}  # or the damage would be too slight, or too heavy, to show much


@pytest.mark.parametrize("reader", COMMANDS)
def test_what_is_read_can_be_used(reader, tmp_path):
    used = (seed for seed in range(100, 1000) if outcome(reader, seed, tmp_path, used=True) == "read")
    assert len(list(islice(used, 6))) == 6


def test_rows_of_effort_at_all_but_the_same_speed_are_refused(write):
    with pytest.raises(InputError, match="speeds do not rise"):
        read_stock(write(STOCK.replace("@", "unit").replace("[140,", "[1e-320,")))
