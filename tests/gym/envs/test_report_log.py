import copy

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from corads_gym.envs.report_log import ReportLog


@given(st.integers(1, 2**53))
@example(127)
@example(128)
@example(32_768)
def test_it_gives_back_what_it_was_told_up_to_its_largest_number(largest):
    log = ReportLog(largest)
    log.add(np.array([-1, 0, largest]), np.array([0, 0.1, -1e15]))
    [(shown, paid)] = copy.deepcopy(log).steps()
    assert (shown.tolist(), paid.tolist()) == ([-1, 0, largest], [0, 0.1, -1e15])
    assert shown.dtype == np.int64
