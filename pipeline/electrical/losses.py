"""What each kind of shade, and each obstacle, costs a circuit."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.electrical.series import power_series
from pipeline.shading.exposure import Exposure


@dataclass(frozen=True, eq=False)
class Ceilings:
    """(daylight,) watts with every module at its own maximum, as each kind of shade is added."""

    unshaded: np.ndarray
    with_horizon: np.ndarray
    with_diffuse_shade: np.ndarray
    with_beam_shade: np.ndarray


def ceilings(exposure: Exposure, module_level: np.ndarray) -> Ceilings:
    def watts(stage: Exposure) -> np.ndarray:
        return power_series(stage, [], module_level=True).module_watts

    unshaded = watts(exposure.unshaded())
    diffuse_only = replace(exposure, beam_shade=False)
    has_horizon = exposure.scene.site.horizon is not None
    with_horizon = watts(replace(diffuse_only, diffuse_shade=False)) if has_horizon else unshaded
    return Ceilings(unshaded, with_horizon, watts(diffuse_only), module_level)


def regained_kwh(exposure: Exposure, as_built_watts: np.ndarray, kind: str, name: str) -> float:
    """Energy won back, wired as built, if the occluders of this kind and name alone were gone."""
    gone = np.array([(o.kind, o.name) == (kind, name) for o in exposure.scene.occluders])
    cleared = exposure.without(gone)
    same_view = all(map(np.array_equal, cleared.visible, exposure.visible))
    steps = exposure.shadows.steps_shaded_by(gone) if same_view else np.arange(len(as_built_watts))
    watts = power_series(cleared, [exposure.circuit.as_built], steps).watts[0]
    return exposure.timeline.kwh(watts - as_built_watts[steps])
