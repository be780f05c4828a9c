"""One obstacle at other heights."""

from pipeline.errors import InputError
from pipeline.scene.schema.structures import (
    BoxSpec,
    BuildingsSpec,
    MeshSpec,
    ObstacleSpec,
    TreeSpec,
)
from pipeline.study.schema import TrimmingSpec, listed
from pipeline.study.variant import Variant, spelled

USUAL_HEIGHTS = 10


def height_of(obstacle: ObstacleSpec) -> float:
    """In the scene's units."""
    if isinstance(obstacle, MeshSpec | BuildingsSpec):
        raise InputError(
            "an obstacle from a file has no height to set. Sweep its scale or its file instead."
        )
    return obstacle.size[2] if isinstance(obstacle, BoxSpec) else obstacle.height


def trimmed_variants(
    name: str, obstacle: ObstacleSpec, spec: TrimmingSpec, rewire: bool
) -> list[Variant]:
    present = height_of(obstacle)
    usual = [round(present * (part + 1) / USUAL_HEIGHTS, 9) for part in range(USUAL_HEIGHTS)]
    key = "size[2]" if isinstance(obstacle, BoxSpec) else "height"
    variants = []
    for height in sorted(set(listed(spec.heights or usual))):
        edits = {f"obstacles.{name}.{key}": height}
        if isinstance(obstacle, TreeSpec) and (obstacle.crown_height or 0) > height:
            edits[f"obstacles.{name}.crown_height"] = height
        label = f"{name} at height {spelled(height)}"
        variants.append(
            Variant(label, "trimming", rewire, edits, group=name, values={"height": height})
        )
    return variants
