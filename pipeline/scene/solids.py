"""Meshes of simple shapes. Lengths are metres and angles are degrees clockwise."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import shapely
import trimesh

_SIDES = 32


def placed(
    mesh: trimesh.Trimesh,
    offset: np.ndarray,
    rotation: float = 0,
    scale: float | Sequence[float] = 1,
) -> trimesh.Trimesh:
    """A copy that is scaled, then turned about the z axis, then moved."""
    vertices = turned(mesh.vertices * np.asarray(scale), rotation) + offset
    return trimesh.Trimesh(vertices, mesh.faces, process=False)


def turned(points: np.ndarray, rotation: float) -> np.ndarray:
    """(n, 2) or (n, 3) points turned clockwise about the z axis."""
    cos, sin = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
    size = points.shape[1]
    return points @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])[:size, :size]


def joined(meshes: Sequence[trimesh.Trimesh]) -> trimesh.Trimesh:
    vertices, faces = trimesh.util.append_faces(
        [m.vertices for m in meshes], [m.faces for m in meshes]
    )
    return trimesh.Trimesh(vertices, faces, process=False)


def box(base: np.ndarray, size: np.ndarray, rotation: float) -> trimesh.Trimesh:
    return placed(trimesh.creation.box(size), _above(base, size[2] / 2), rotation)


def cylinder(
    base: np.ndarray, radius: float, height: float, sides: int = _SIDES
) -> trimesh.Trimesh:
    unit = _unit_cylinder(sides)
    wide = radius * _widening(sides)
    return placed(unit, _above(base, height / 2), scale=(wide, wide, height))


def cone(base: np.ndarray, radius: float, height: float) -> trimesh.Trimesh:
    wide = radius * _widening(_SIDES)
    return placed(trimesh.creation.cone(1, 1, sections=_SIDES), base, scale=(wide, wide, height))


def ellipsoid(base: np.ndarray, radius: float, height: float) -> trimesh.Trimesh:
    unit = _unit_sphere()
    return placed(unit, _above(base, height / 2), scale=(radius, radius, height / 2))


def prism(outline: shapely.Polygon, bottom: float, top: float) -> trimesh.Trimesh:
    # Built near the origin, because trimesh merges vertices by their rounded coordinates.
    anchor = np.array(outline.bounds[:2])
    local = shapely.transform(outline, lambda points: points - anchor)
    mesh = trimesh.creation.extrude_polygon(local, top - bottom, engine="earcut")
    return placed(mesh, np.array([*anchor, bottom]))


@cache
def _unit_cylinder(sides: int) -> trimesh.Trimesh:
    return trimesh.creation.cylinder(1, 1, sections=sides)


@cache
def _unit_sphere() -> trimesh.Trimesh:
    return trimesh.creation.icosphere(subdivisions=3)


def _above(base: np.ndarray, height: float) -> np.ndarray:
    return base + np.array([0, 0, height])


def _widening(sides: int) -> float:
    """Makes a polygon's shadow as wide as its circle's, averaged over directions."""
    return float(np.pi / sides / np.sin(np.pi / sides))
