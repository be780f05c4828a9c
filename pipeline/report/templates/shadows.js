// Shadows as flat shapes: each triangle is cast along the sun's rays and cut to the face it meets.

const minus = (a, b) => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const times = (a, factor) => a.map((value) => value * factor);
const along = (a, b, share) => a.map((value, axis) => value + share * b[axis]);
const unit = (a) => times(a, 1 / Math.hypot(...a));

// The part of a convex polygon at which normal . point >= level.
function clipped(polygon, normal, level) {
  const kept = [];
  polygon.forEach((point, index) => {
    const next = polygon[(index + 1) % polygon.length];
    const here = dot(point, normal) - level;
    const there = dot(next, normal) - level;
    if (here >= 0) kept.push(point);
    if (here >= 0 !== there >= 0) kept.push(along(point, minus(next, point), here / (here - there)));
  });
  return kept;
}

// Casters and receivers are convex polygons. The result floats `lift` above the receivers.
function castShadows(casters, receivers, sun, lift) {
  const right = unit(cross([0, 1e-9, 1], sun));
  const up = cross(sun, right);
  const boxFromSun = (polygon) => {
    const xs = polygon.map((point) => dot(point, right));
    const ys = polygon.map((point) => dot(point, up));
    return [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  };
  const boxes = casters.map(boxFromSun);
  const shadows = [];
  for (let face of receivers) {
    let normal = unit(cross(minus(face[1], face[0]), minus(face[2], face[0])));
    if (normal[2] < 0) [face, normal] = [[...face].reverse(), times(normal, -1)];
    const facing = dot(normal, sun);
    const lifted = (point) => along(point, normal, lift);
    if (facing < 1e-3) {
      shadows.push(face.map(lifted));
      continue;
    }
    const level = dot(normal, face[0]);
    const sides = face.map((point, index) => {
      const inwards = cross(sun, minus(face[(index + 1) % face.length], point));
      return [inwards, dot(inwards, point)];
    });
    const own = boxFromSun(face);
    boxes.forEach((box, index) => {
      if (box[1] < own[0] || box[0] > own[1] || box[3] < own[2] || box[2] > own[3]) return;
      let piece = clipped(casters[index], normal, level + 0.002);
      for (const side of sides) piece = clipped(piece, ...side);
      if (piece.length < 3) return;
      shadows.push(piece.map((point) => lifted(along(point, sun, (level - dot(point, normal)) / facing))));
    });
  }
  return shadows;
}

// Convex polygons in the form of a Plotly mesh.
function meshOf(polygons) {
  const mesh = { x: [], y: [], z: [], i: [], j: [], k: [] };
  for (const polygon of polygons) {
    const first = mesh.x.length;
    polygon.forEach(([x, y, z], corner) => {
      mesh.x.push(x);
      mesh.y.push(y);
      mesh.z.push(z);
      if (corner < 2) return;
      mesh.i.push(first);
      mesh.j.push(first + corner - 1);
      mesh.k.push(first + corner);
    });
  }
  return mesh;
}
