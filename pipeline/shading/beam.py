"""Which sample points one occluder hides from each position of the sun."""

from typing import NamedTuple

import numpy as np

from pipeline.parallel import slices, thread_map
from pipeline.progress import Progress, silent
from pipeline.scene.cells import CellLayout
from pipeline.scene.model import Modules
from pipeline.shading.culling import find_candidates
from pipeline.shading.rays import RayCaster
from pipeline.shading.samples import LIFT_M, lifted_points

_PAIRS_PER_CHUNK = 30_000
_RAYS_PER_BATCH = 100_000


class BeamHits(NamedTuple):
    """Only the (direction, module) pairs that have a hit."""

    pairs: np.ndarray  # (n,) direction * modules + module, ascending
    bits: np.ndarray  # (n, cells, bytes) one bit for each sample of each cell, lowest first


def beam_hits(
    caster: RayCaster,
    modules: Modules,
    cells: CellLayout,
    samples: np.ndarray,
    directions: np.ndarray,
    progress: Progress = silent,
) -> BeamHits:
    """`samples` is (cells, per cell, 2) and `directions` is (n, 3)."""
    per_cell = samples.shape[1]
    origins = (lifted_points(modules, samples) - caster.centre).astype(np.float32)
    corners = modules.corner + LIFT_M * modules.normal - caster.centre
    frames = np.stack([corners, modules.along, modules.across, modules.normal], axis=1)
    cell_size = 1 / np.array([cells.along, cells.across])
    cell_centres = (cells.places + 0.5) * cell_size
    directions = np.ascontiguousarray(directions)
    no_bits = np.zeros((0, cells.count, (per_cell + 7) // 8), dtype=np.uint8)

    def cast(chunk: slice) -> BeamHits:
        suns = directions[chunk]
        pairs = np.empty((len(suns) * len(modules), 2), dtype=np.int64)
        candidates = np.empty((len(pairs), cells.count), dtype=bool)
        count = find_candidates(
            caster.boxes, suns, frames, cell_centres, cell_size, pairs, candidates
        )
        step, module = pairs[:count].T
        bits = np.zeros((count, *no_bits.shape[1:]), dtype=np.uint8)
        all_pairs, all_cells = np.nonzero(candidates[:count])
        rays = suns.astype(np.float32)
        for batch in slices(len(all_pairs), _RAYS_PER_BATCH // per_cell):
            pair, cell = all_pairs[batch], all_cells[batch]
            hit = caster.hits(
                origins[module[pair], cell].reshape(-1, 3),
                rays[step[pair]].repeat(per_cell, axis=0),
            )
            bits[pair, cell] = np.packbits(hit.reshape(-1, per_cell), axis=1, bitorder="little")
        shaded = bits.any(axis=(1, 2))
        progress("Casting shadows", len(suns) / len(directions))
        return BeamHits(((step + chunk.start) * len(modules) + module)[shaded], bits[shaded])

    parts = thread_map(cast, slices(len(directions), _PAIRS_PER_CHUNK // len(modules)))
    return BeamHits(
        np.concatenate([np.zeros(0, dtype=np.int64), *(part.pairs for part in parts)]),
        np.concatenate([no_bits, *(part.bits for part in parts)]),
    )
