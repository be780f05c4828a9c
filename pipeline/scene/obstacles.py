"""Obstacles of the built-in shapes, as occluders."""

import numpy as np
import shapely
import trimesh

from pipeline.scene import solids
from pipeline.scene.model import Occluder
from pipeline.scene.roof import Roof, resting
from pipeline.scene.schema.structures import (
    BoxSpec,
    PoleSpec,
    PrismSpec,
    TankSpec,
    Translucent,
    TreeSpec,
)

_LEG_SHARE = 0.04  # a leg's radius, as a share of the tank's


def shaped_obstacle(
    name: str,
    spec: BoxSpec | PoleSpec | TankSpec | TreeSpec | PrismSpec,
    unit: float,
    roof: Roof | None,
    latitude: float,
) -> list[Occluder]:
    if isinstance(spec, PrismSpec):
        return [Occluder(name, "obstacle", _prism(spec, unit, roof))]
    base = resting(spec.position, unit, roof)
    if isinstance(spec, TreeSpec):
        return _tree(name, spec, unit, base, latitude)
    if isinstance(spec, BoxSpec):
        mesh = solids.box(base, np.array(spec.size) * unit, spec.rotation)
    elif isinstance(spec, TankSpec):
        mesh = _tank(base, spec.radius * unit, spec.height * unit, spec.stand * unit)
    else:
        mesh = solids.cylinder(base, spec.radius * unit, spec.height * unit)
    return [Occluder(name, "obstacle", mesh)]


def monthly_transmittance(spec: Translucent, latitude: float) -> tuple[float, ...]:
    if spec.leafless_transmittance is None:
        return (spec.transmittance,) * 12
    first, last = spec.leaf_season or ((4, 10) if latitude >= 0 else (10, 4))
    return tuple(
        spec.transmittance
        if (month - first) % 12 <= (last - first) % 12
        else spec.leafless_transmittance
        for month in range(1, 13)
    )


def _prism(spec: PrismSpec, unit: float, roof: Roof | None) -> trimesh.Trimesh:
    outline = shapely.Polygon(np.array(spec.footprint) * unit)
    if spec.base is not None:
        base = spec.base * unit
    elif roof and roof.outline.buffer(1e-6).covers(outline):
        base = min(resting(corner, unit, roof)[2] for corner in spec.footprint)
    else:
        base = 0.0
    return solids.prism(outline, base, base + spec.height * unit)


def _tank(base: np.ndarray, radius: float, height: float, stand: float) -> trimesh.Trimesh:
    parts = [solids.cylinder(base + np.array([0, 0, stand]), radius, height)]
    if stand:
        for x, y in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
            foot = base + 0.65 * radius * np.array([x, y, 0])
            parts.append(solids.cylinder(foot, _LEG_SHARE * radius, stand, sides=6))
    return solids.joined(parts)


def _tree(
    name: str, spec: TreeSpec, unit: float, base: np.ndarray, latitude: float
) -> list[Occluder]:
    height, radius = spec.height * unit, spec.crown_radius * unit
    usual = {"round": 2 * radius, "palm": radius, "cone": 0.85 * height}[spec.shape]
    crown_height = spec.crown_height * unit if spec.crown_height else min(usual, height)
    bare = height - crown_height
    make_crown = solids.cone if spec.shape == "cone" else solids.ellipsoid
    crown = make_crown(base + np.array([0, 0, bare]), radius, crown_height)
    parts = [Occluder(name, "obstacle", crown, monthly_transmittance(spec, latitude))]
    trunk_radius = 0.08 * radius if spec.trunk_radius is None else spec.trunk_radius * unit
    if bare > 0 and trunk_radius > 0:
        parts.append(Occluder(name, "obstacle", solids.cylinder(base, trunk_radius, bare, 16)))
    return parts
