"""Shadows of convex solids by polygon projection, from first principles and shapely alone."""

import numpy as np
import pandas as pd
import pvlib
import shapely


def unit_vector(azimuth, elevation):
    a, e = np.radians([azimuth, elevation])
    return np.array([np.sin(a) * np.cos(e), np.cos(a) * np.cos(e), np.sin(e)])


def sun_vector(time, site):
    stamp = pd.DatetimeIndex([time]).tz_localize(site["timezone"])
    sun = pvlib.solarposition.get_solarposition(stamp, site["latitude"], site["longitude"]).iloc[0]
    return unit_vector(sun["azimuth"] - site.get("y_axis_azimuth", 0), sun["apparent_elevation"])


def array_axes(tilt, azimuth):
    """To the right and up the slope, seen from in front, and the normal."""
    normal, right = unit_vector(azimuth, 90 - tilt), unit_vector(azimuth - 90, 0)
    return np.array([right, np.cross(normal, right), normal])


def box_corners(base, size, rotation=0):
    sides = np.array([unit_vector(rotation + 90, 0), unit_vector(rotation, 0), [0, 0, 1]])
    shares = np.array([(x, y, z) for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (0, 1)])
    return np.array(base) + (shares * size) @ sides


def cylinder_points(base, radius, height):
    ring = np.array([unit_vector(azimuth, 0) for azimuth in range(0, 360, 5)]) * radius + base
    return np.vstack([ring, ring + np.array([0, 0, height])])


def shadow(solids, origin, axes, sun):
    """The shadow of convex point sets on the plane through `origin`, in its own coordinates."""
    direction, parts = axes @ sun, []
    for solid in solids:
        points = (solid - origin) @ axes.T
        above, below = points[points[:, 2] > 0], points[points[:, 2] <= 0]
        share = above[:, None, 2:] / (above[:, None, 2:] - below[None, :, 2:])
        cut = (above[:, None] + share * (below[None] - above[:, None])).reshape(-1, 3)
        points = np.vstack([above, cut])
        if len(points):
            flat = points[:, :2] - points[:, 2:] * direction[:2] / direction[2]
            parts.append(shapely.multipoints(flat).convex_hull)
    return shapely.union_all(parts)


def covered(polygon, rows, columns, wide, tall, gap=0.0):
    """(rows, columns) shaded share of a grid of rectangles whose first row is at the top."""
    row, column = np.indices((rows, columns))
    x, y = column * (wide + gap), (rows - 1 - row) * (tall + gap)
    tiles = shapely.box(x, y, x + wide, y + tall)
    return shapely.area(shapely.intersection(tiles, polygon)) / (wide * tall)
