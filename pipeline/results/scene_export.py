"""The scene as GLB and as COLLADA, for SketchUp and other viewers."""

from pathlib import Path

import numpy as np
import trimesh

from pipeline.scene.model import Occluder, Scene

_COLOURS = {"roof": (200, 196, 188), "modules": (30, 60, 120), "obstacle": (150, 130, 110)}
_FAR_M = 10_000


def export_offset(scene: Scene) -> np.ndarray:
    """Both formats are float32, so a site on a map grid is moved to the nearest whole kilometre."""
    centre = scene.modules.centre.mean(axis=0)
    return np.where(np.abs(centre) > _FAR_M, centre.round(-3), 0.0)


def write_glb(scene: Scene, path: Path) -> None:
    model = trimesh.Scene()
    for occluder in scene.occluders:
        x, y, z = _vertices(scene, occluder).T
        mesh = trimesh.Trimesh(
            np.column_stack([x, z, -y]), occluder.mesh.faces, process=False
        )  # Y is up
        material = trimesh.visual.material.PBRMaterial(
            baseColorFactor=(*_COLOURS[occluder.kind], 255), metallicFactor=0.0, doubleSided=True
        )
        mesh.visual = trimesh.visual.TextureVisuals(material=material)
        model.add_geometry(mesh, geom_name=occluder.name)
    path.write_bytes(trimesh.exchange.gltf.export_glb(model, include_normals=False))


def write_dae(scene: Scene, path: Path) -> None:
    import collada

    document = collada.Collada()
    document.assetInfo.unitname, document.assetInfo.unitmeter = "meter", 1.0
    document.assetInfo.upaxis = collada.asset.UP_AXIS.Z_UP
    nodes = []
    for index, occluder in enumerate(scene.occluders):
        key = f"part{index}"
        colour = tuple(value / 255 for value in _COLOURS[occluder.kind])
        effect = collada.material.Effect(
            f"{key}-effect", [], "lambert", diffuse=colour, double_sided=True
        )
        material = collada.material.Material(f"{key}-material", occluder.kind, effect)
        points = collada.source.FloatSource(
            f"{key}-points", _vertices(scene, occluder).ravel(), tuple("XYZ")
        )
        geometry = collada.geometry.Geometry(
            document, key, occluder.name, [points], double_sided=True
        )
        inputs = collada.source.InputList()
        inputs.addInput(0, "VERTEX", f"#{key}-points")
        geometry.primitives.append(
            geometry.createTriangleSet(np.array(occluder.mesh.faces).ravel(), inputs, "surface")
        )
        document.effects.append(effect)
        document.materials.append(material)
        document.geometries.append(geometry)
        instance = collada.scene.GeometryNode(
            geometry, [collada.scene.MaterialNode("surface", material, [])]
        )
        nodes.append(collada.scene.Node(f"{key}-node", [instance], name=occluder.name))
    document.scene = collada.scene.Scene("site", nodes)
    document.scenes.append(document.scene)
    document.write(str(path))


def _vertices(scene: Scene, occluder: Occluder) -> np.ndarray:
    return np.asarray(occluder.mesh.vertices) - export_offset(scene)
