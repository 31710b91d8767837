import numpy as np
import pytest

from limbkit_core.reporting.stride_curves import stride_plots


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("channel", "legends"), [("hip_left_rad", 1), ("hip_left_nm", 0)])
def test_a_figure_has_a_legend_only_if_it_has_labelled_lines(channel, legends):
    [plot] = stride_plots({"assisted": {channel: np.ones((3, 11))}}, "strides")
    assert len(plot.figure.legends) == legends
