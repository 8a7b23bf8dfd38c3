"""The plots of one prediction's whole distribution, and of what causes its spread."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from decomp.logs.clock import clock
from decomp.monitoring.messages import percent
from decomp.presentation.report.charts import chart
from decomp.presentation.report.figures import BLUE, bars
from decomp.presentation.report.page import Plot
from decomp.presentation.wording import subject, within
from decomp.records import Prediction

_BINS = 40


def distribution_plots(prediction: Prediction, unit: str, length: float) -> Iterator[Plot]:
    """A histogram, and no fitted curve, so that two modes show as two. The `unit` of time is so many seconds long."""
    samples = np.array([each for each in prediction.samples if each is not None]) / length
    if not len(samples):
        return
    counts, edges = np.histogram(samples, _BINS)
    shares = 100 * counts / len(prediction.samples)
    histogram = go.Bar(x=(edges[1:] + edges[:-1]) / 2, y=shares, width=np.diff(edges), name="chance", marker_color=BLUE)
    figure = chart([histogram], "%", None, 240).update_xaxes(ticksuffix="", title_text=f"{unit} left")
    beyond = 1 - len(samples) / len(prediction.samples)
    caption = (
        f"As predicted at {clock(prediction.time)}."
        + f" In {percent(beyond)} of cases it does not come {within(prediction)}." * (beyond > 0)
    )
    yield Plot(f"Distribution of the time until {subject(prediction)}", caption, figure.update_layout(margin_b=44))
    if prediction.sources:
        figure = bars(
            list(prediction.sources),
            {"share": [round(100 * each, 1) for each in prediction.sources.values()]},
            "% of the variance",
        )
        caption = "The variance that each source causes when it acts alone, as a share of all."
        yield Plot(f"Why the time until {subject(prediction)} is uncertain", caption, figure.update_layout(height=240))
