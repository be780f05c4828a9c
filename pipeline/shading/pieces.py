"""The convex pieces of a mesh of any size."""

import numpy as np
import trimesh

_FLAT = 1e-3  # radians; files round their coordinates to single precision


def convex_pieces(vertices: np.ndarray, faces: np.ndarray) -> np.ndarray:
    """(faces,) labels: one for each closed convex body, and otherwise one for each triangle.

    A closed body is convex if every edge folds the same way and no vertex is a saddle.
    """
    mesh, own = trimesh.Trimesh(vertices, faces, process=False), np.arange(len(faces))
    neighbours = mesh.face_adjacency
    if not len(neighbours) or not mesh.is_winding_consistent:
        return own
    body = trimesh.graph.connected_component_labels(neighbours, node_count=len(faces))

    def any_in_body(face_indices: np.ndarray) -> np.ndarray:
        return np.bincount(body[face_indices], minlength=body.max() + 1) > 0

    fold = np.sign(mesh.face_adjacency_projections) * (mesh.face_adjacency_angles > _FLAT)
    folds_both_ways = any_in_body(neighbours[fold > 0, 0]) & any_in_body(neighbours[fold < 0, 0])
    is_open = np.bincount(neighbours.ravel(), minlength=len(faces)) != 3
    angle_round_vertex = np.bincount(faces.ravel(), mesh.face_angles.ravel())
    at_saddle = (angle_round_vertex[faces] > 2 * np.pi + _FLAT).any(axis=1)
    is_sliver = mesh.area_faces < 1e-10  # it has no normal to judge a fold by
    not_convex = folds_both_ways | any_in_body(is_open | at_saddle | is_sliver)
    return np.where(not_convex[body], own, len(faces) + body)
