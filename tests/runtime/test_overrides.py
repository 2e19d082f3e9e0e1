import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

from bayes_mfgp.diagnostics.figures.canvas import report_style


def test_two_reports_at_once_leave_the_users_settings_alone():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with report_style():
            first_in.set()
            second_in.wait(0.5)  # in vain, if the second has to wait its turn
        first_out.set()

    def second():
        assert first_in.wait(60)
        with report_style():
            second_in.set()
            assert first_out.wait(60)
            return matplotlib.rcParams["axes.facecolor"]

    with matplotlib.rc_context({"axes.facecolor": "black"}), ThreadPoolExecutor(2) as pool:
        settings, filters = matplotlib.rcParams.copy(), list(warnings.filters)
        found = [future.result() for future in [pool.submit(first), pool.submit(second)]]
        assert dict.__eq__(matplotlib.rcParams, settings)
        assert warnings.filters == filters
        assert found == [None, "white"]


def test_a_filter_that_the_user_adds_meanwhile_stays_and_ours_goes():
    with report_style():
        warnings.filterwarnings("ignore", "the user's own")
        warnings.warn("Glyph 1 (x) missing from font", stacklevel=1)
    warnings.warn("the user's own", stacklevel=1)
    with pytest.raises(UserWarning):
        warnings.warn("Glyph 1 (x) missing from font", stacklevel=1)
