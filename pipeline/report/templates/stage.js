// The Plotly scene: what stands still, and what moves with the sun.

const FLAT = { type: "mesh3d", hoverinfo: "skip", showscale: false, lighting: { ambient: 1, diffuse: 0, specular: 0, fresnel: 0 } };
const SUN_COLOUR = "#e69f00";

// Plotly reads a few HTML tags in any text.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const lineOf = (points) => ({ x: points.map((p) => p[0]), y: points.map((p) => p[1]), z: points.map((p) => p[2]) });
const dimmed = (hex, share) => `rgb(${[1, 3, 5].map((at) => Math.round(share * parseInt(hex.slice(at, at + 2), 16)))})`;

class Stage {
  constructor(element, site) {
    this.element = element;
    this.site = site;
    const [width, depth] = site.ground.corners[2].map((half) => 2 * half);
    this.radius = Math.max(0.5 * Math.max(width, depth), 0.42 * Math.hypot(width, depth), 0.9 * site.top);
    this.lift = Math.min(0.02, this.radius / 1000);
    this.receivers = [site.ground.corners, ...site.receivers];
    const triangles = (isFoliage) => site.parts.filter((part) => part.isFoliage === isFoliage).flatMap((part) => part.triangles);
    this.casters = [triangles(true), [...triangles(false), ...site.modules]];
  }

  direction(bearing, elevation) {
    const turn = ((bearing - this.site.yAxisAzimuth) * Math.PI) / 180;
    const rise = (elevation * Math.PI) / 180;
    return [Math.sin(turn) * Math.cos(rise), Math.cos(turn) * Math.cos(rise), Math.sin(rise)];
  }

  inSky([bearing, elevation]) {
    return along(this.site.middle, this.direction(bearing, elevation), 0.8 * this.radius);
  }

  // `sun` and each of `path` are a bearing and an elevation; `shade` is a percentage for each module.
  show(sun, path, shade) {
    this.still ??= this.stillTraces();
    this.layout ??= this.firstLayout();
    const towardsSun = this.direction(...sun);
    const shadows = ["#c2c6cb", "#9299a5"].map((color, layer) => ({
      ...FLAT,
      ...meshOf(castShadows(this.casters[layer], this.receivers, towardsSun, (layer + 1) * this.lift)),
      name: "shadows",
      color,
    }));
    const line = { type: "scatter3d", mode: "lines", hoverinfo: "skip" };
    const traces = [
      ...this.still,
      this.moduleTrace(shade),
      ...shadows,
      { ...line, ...lineOf(path.map((each) => this.inSky(each))), line: { color: SUN_COLOUR, width: 3 } },
      { ...line, ...lineOf([this.inSky(sun), this.site.middle]), line: { color: SUN_COLOUR, width: 2, dash: "dot" } },
      { ...line, ...lineOf([this.inSky(sun)]), name: "sun", mode: "markers", marker: { color: SUN_COLOUR, size: 10 } },
    ];
    // The wheel is left to scroll the page.
    return Plotly.react(this.element, traces, this.layout, { displayModeBar: false, scrollZoom: false, responsive: true });
  }

  moduleTrace(shade) {
    const { ids, modules, shadeColours, unlit } = this.site;
    this.moduleMesh ??= meshOf(modules.map((corners) => {
      const centre = along(corners[0], minus(corners[2], corners[0]), 0.5);
      // Shrunk a little to show the joints, and raised above any shadow on the roof.
      return corners.map((corner) => along(along(centre, minus(corner, centre), 0.95), [0, 0, 1], 3 * this.lift));
    }));
    const perCorner = (value) => Array.from(shade).flatMap((percent, index) => Array(4).fill(value(percent, index)));
    const steps = shadeColours.map((colour, index) => [index / (shadeColours.length - 1) / 1.1, `rgb(${colour})`]);
    return {
      ...FLAT,
      ...this.moduleMesh,
      name: "modules",
      intensity: perCorner((percent) => (percent === unlit ? 110 : percent)),
      cmin: 0,
      cmax: 110,
      colorscale: [...steps, [0.95, steps.at(-1)[1]], [0.96, "#b9c0c8"], [1, "#b9c0c8"]],
      text: perCorner((percent, index) => `${asText(ids[index])}: ${percent === unlit ? "sun behind it" : `${percent}% shaded`}`),
      hoverinfo: "text",
    };
  }

  stillTraces() {
    const { ground, parts } = this.site;
    const column = (rows, index) => rows.map((row) => row[index]);
    const solids = parts.map(({ vertices, faces, brightness, colour }) => ({
      ...FLAT,
      ...lineOf(vertices),
      i: column(faces, 0),
      j: column(faces, 1),
      k: column(faces, 2),
      intensity: Array.from(brightness),
      intensitymode: "cell",
      cmin: 0.5,
      cmax: 1.01,
      colorscale: [[0, dimmed(colour, 0.5)], [1, colour]],
    }));
    const north = this.direction(0, 0);
    const east = this.direction(90, 0);
    const arrow = [[0, 1], [-0.5, -0.6], [0, -0.2], [0.5, -0.6]].map(([right, ahead]) =>
      along(along(this.compass(), east, 0.07 * this.radius * right), north, 0.07 * this.radius * ahead));
    return [{ ...FLAT, ...meshOf([ground.corners]), color: ground.colour }, { ...FLAT, ...meshOf([arrow]), color: "#1d2733" }, ...solids];
  }

  // On the ground, at the corner nearest to the first viewpoint.
  compass() {
    const { ground, eye } = this.site;
    const corner = ground.corners.reduce((best, each) => (dot(each, eye) > dot(best, eye) ? each : best));
    const inwards = 0.1 * this.radius;
    return [corner[0] - Math.sign(corner[0]) * inwards, corner[1] - Math.sign(corner[1]) * inwards, 4 * this.lift];
  }

  firstCamera() {
    const distance = Math.max(2.05, (2.9 * this.element.clientHeight) / this.element.clientWidth);
    const centre = [0, 0, -0.7 + (0.25 * this.site.top) / this.radius];
    const place = ([x, y, z]) => ({ x, y, z });
    return { center: place(centre), eye: place(along(centre, this.site.eye, distance)), up: place([0, 0, 1]) };
  }

  firstLayout() {
    const axis = (low, high) => ({ visible: false, showspikes: false, range: [low * this.radius, high * this.radius] });
    const label = (text, [x, y, z]) => ({ text, x, y, z, font: { size: 12, color: "#1d2733" } });
    const names = this.site.names.map(({ text, at }) => ({
      ...label(asText(text.length > 28 ? `${text.slice(0, 27)}…` : text), at),
      ax: 0,
      ay: -20,
      arrowhead: 0,
      arrowwidth: 1,
      arrowcolor: "#5a6572",
      bgcolor: "rgba(255,255,255,0.8)",
    }));
    const north = { ...label("<b>N</b>", along(this.compass(), this.direction(0, 0), 0.13 * this.radius)), showarrow: false };
    return {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      showlegend: false,
      font: { family: getComputedStyle(document.body).fontFamily },
      uirevision: "kept",
      scene: {
        xaxis: axis(-1.8, 1.8),
        yaxis: axis(-1.8, 1.8),
        zaxis: axis(-0.3, 1.7),
        aspectmode: "manual",
        aspectratio: { x: 3.6, y: 3.6, z: 2 },
        dragmode: "turntable",
        camera: this.firstCamera(),
        annotations: [...names, north],
      },
    };
  }

  // A factor under 1 moves closer; none goes back to the first view.
  zoom(factor) {
    if (!factor) return Plotly.relayout(this.element, { "scene.camera": this.firstCamera() });
    const { center, eye, up } = this.element.layout.scene.camera;
    const moved = Object.fromEntries([..."xyz"].map((axis) => [axis, center[axis] + factor * (eye[axis] - center[axis])]));
    return Plotly.relayout(this.element, { "scene.camera": { center, up, eye: moved } });
  }
}
