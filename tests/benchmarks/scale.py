"""2,000 modules in a generated neighbourhood, and how the cost grows with modules and steps."""

import json
import tempfile
from pathlib import Path

import numpy as np
import trimesh

import pipeline
from tests.benchmarks.figures import command, finish, record
from tests.scenes import ROOT, write_scene

SCENE = ROOT / "scenes/commercial2000.yaml"


def neighbourhood(path, triangles=500_000):
    """Blocks and tree crowns all round the building, up to 300 m away."""
    random, parts, count = np.random.default_rng(0), [], 0
    crown = trimesh.creation.icosphere(subdivisions=3)
    while count < triangles:
        x, y = random.uniform([-250, -250], [450, 300])
        if -35 < x < 235 and -35 < y < 85:
            continue
        if random.random() < 0.5:
            size = random.uniform([10, 10, 6], [30, 30, 32])
            part = (
                trimesh.creation.box(size)
                .subdivide()
                .subdivide()
                .apply_translation([x, y, size[2] / 2])
            )
        else:
            part = (
                crown.copy()
                .apply_scale(random.uniform(3, 6))
                .apply_translation([x, y, random.uniform(8, 18)])
            )
        parts.append(part)
        count += len(part.faces)
    trimesh.util.concatenate(parts).export(path)
    return count


def stage_seconds(folder, columns, minutes):
    """Ten racks inside a parapet, behind a housing a quarter of the roof's length."""
    length = 1.7 * columns + 4
    array = {"rows": 10, "columns": columns, "origin": [2, 2, 8.2], "tilt": 15, "row_pitch": 1.8}
    scene = write_scene(
        folder,
        array | {"module": "Canadian Solar Inc. CS6K-300MS"},
        roof={
            "footprint": [[0, 0], [length, 0], [length, 22], [0, 22]],
            "height": 8,
            "parapet": 0.9,
        },
        obstacles={
            "stairs": {"type": "box", "position": [length / 2, 1], "size": [length / 4, 1.5, 3]}
        },
        circuits={"main": {"arrays": ["main"], "topology": "strings", "strings": columns}},
    )
    seconds = pipeline.run(
        scene, overrides={"time.step_minutes": minutes, "wiring.time_limit": 4}
    ).summary["seconds"]
    return seconds["shading"] + seconds["sky_view"] + seconds["electrical"]


def main(folder):
    base = min(stage_seconds(folder, 5, 60) for _ in range(2))
    record("50 modules, hourly: shading and electrical", base, unit="s")
    record("  ten times the modules", stage_seconds(folder, 50, 60) / base, at_most=12, unit="x")
    record("  ten times the steps", stage_seconds(folder, 5, 6) / base, at_most=12, unit="x")

    triangles = neighbourhood(folder / "town.ply")
    town = json.dumps({"type": "mesh", "file": str(folder / "town.ply")})
    seconds, megabytes = command(SCENE, "--out", folder / "out", "--set", f"obstacles.town={town}")
    record(
        f"2,000 modules and {triangles:,} triangles, whole command", seconds, at_most=300, unit="s"
    )
    record("  peak memory", megabytes, at_most=2000, unit="MB")
    for stage, spent in json.loads((folder / "out/summary.json").read_text())["seconds"].items():
        record(f"  {stage}", spent, unit="s")
    record("  report.html", (folder / "out/report.html").stat().st_size / 1e6, unit="MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
    finish()
