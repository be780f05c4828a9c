"""What each kind of shade, and each obstacle, costs a circuit."""

from dataclasses import dataclass, replace

import numpy as np

from pipeline.electrical.series import power_series
from pipeline.shading.exposure import Exposure
from pipeline.sky.sampling import weighted_sample

_DIFFUSE_STEPS = 800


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
    beam_steps = exposure.shadows.steps_shaded_by(gone)
    layout = exposure.circuit.as_built
    return change_kwh(exposure, as_built_watts, exposure.without(gone), layout, beam_steps)


def change_kwh(
    before: Exposure,
    watts_before: np.ndarray,
    after: Exposure,
    layout: np.ndarray,
    beam_steps: np.ndarray,
) -> float:
    """What a layout gains when only occluders change, and the beam only at `beam_steps`.

    Those steps are solved in full. At the others only a little diffuse light changes, so a sample
    of them is solved and scaled up by the change in light.
    """
    others = np.setdiff1d(np.arange(len(watts_before)), beam_steps)
    (sky, ground), (sky_before, ground_before) = after.visible, before.visible
    planes, months = before.planes, before.timeline.months[others]
    by_plane = np.eye(planes.sky.shape[1])[before.plane_of_module]
    light = (
        planes.sky[others] * (np.abs(sky - sky_before) @ by_plane)[months]
        + planes.ground[others] * (np.abs(ground - ground_before) @ by_plane)[months]
    ).sum(axis=1)
    sample, weights = weighted_sample(light, _DIFFUSE_STEPS)
    steps = np.concatenate([beam_steps, others[sample]])
    change = power_series(after, [layout], steps).watts[0] - watts_before[steps]
    return before.timeline.kwh(change * np.concatenate([np.ones(len(beam_steps)), weights]))
