"""A circuit's recommended wiring, found as a fresh run finds it."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipeline.config import Config
from pipeline.electrical.series import power_series
from pipeline.shading.exposure import Exposure
from pipeline.shading.patterns import unique_patterns
from pipeline.stopwatch import Stopwatch
from pipeline.study.outcome import Yield
from pipeline.wiring.choice import Chooser
from pipeline.wiring.jury import Future, Jury, Layout


def future_of(exposure: Exposure, weight: float = 1.0) -> Future:
    return Future(exposure, power_series(exposure, [], operating_points=True), weight)


def jury_of(futures: Sequence[Future], config: Config) -> Jury:
    return Jury(futures[0].exposure.circuit, futures, config, Stopwatch())


def recommend(jury: Jury, own: Mapping[str, np.ndarray], config: Config) -> tuple[Layout, bool]:
    """The best layout after cable loss, and whether the time limit cut its search short."""
    shaded = [
        future.exposure.shadows.shaded_fraction() > config.shading.threshold
        for future in jury.futures
    ]
    chooser = Chooser(jury, unique_patterns(np.concatenate(shaded)).masks, own, config)
    with chooser.searching():
        choice = chooser.choice()
    return choice.layouts[choice.recommended], choice.cut_short


def yield_of(layout: Layout) -> Yield:
    return Yield(layout.energy_kwh, layout.cable_loss_kwh, layout.cable_m, layout.rewired)
