import os
from functools import partial

import pytest

from inference.parallel import in_order, pool
from kb.errors import InputError


@pytest.mark.parametrize("workers", [1, 2])
def test_results_keep_the_order_of_the_pieces(workers):
    told = []
    with pool(None, workers) as sharing:
        assert in_order(sharing, [partial(pow, 2, n) for n in range(4)], told.append) == [1, 2, 4, 8]
    assert told == [1, 2, 3, 4]


def test_a_killed_worker_is_one_message():
    with pytest.raises(InputError, match="A worker process was killed"), pool(None, 2) as sharing:
        in_order(sharing, [partial(os._exit, 9)], print)
