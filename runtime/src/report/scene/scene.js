// Draws the robot at any time, from any side. mod.rs beside this file says what the data is.
// Solids are painted from the back to the front, in a parallel projection, so that lengths can be read off.

function makeScene(figure) {
  const FIXED = 1e4;
  const [WIDTH, HEIGHT, MARGIN] = [550, 420, 22];
  const CORNERS = 20;
  // A link with more solids is a mesh as spheres, and is painted as one outline.
  const MOST_SEPARATE_SOLIDS = 24;

  const add = (a, b) => a.map((part, axis) => part + b[axis]);
  const times = (a, factor) => a.map((part) => part * factor);
  const minus = (a, b) => add(a, times(b, -1));
  const dot = (a, b) => a.reduce((sum, part, axis) => sum + part * b[axis], 0);
  const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
  const unit = (a) => times(a, 1 / (Math.hypot(...a) || 1));
  const between = (a, b, share) => add(a, times(minus(b, a), share));
  const metres = (fixed) => times(fixed, 1 / FIXED);

  // Each solid as its kind, some points that a pose carries along, and a radius.
  function readSolid(solid) {
    const [kind, parts] = Object.entries(solid)[0];
    if (kind !== "box") return { kind, points: parts.slice(0, 2).map(metres), radius: parts[2] / FIXED };
    const [corner, ...edges] = parts.map(metres);
    const points = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) =>
      edges.reduce((point, edge, axis) => ((bits >> axis) & 1 ? add(point, edge) : point), corner));
    return { kind, points, radius: 0 };
  }

  const { bodies, frames, surroundings } = JSON.parse(figure.dataset.scene);
  for (const body of bodies) body.solids = body.solids.map(readSolid);
  for (const known of surroundings) [known.live, known.plain] = [known.live.map(readSolid), known.plain.map(readSolid)];
  const lastBefore = (list, time) => Math.max(0, list.findLastIndex((item) => item.time <= time));

  function robotAt(time) {
    const place = lastBefore(frames, time);
    const [from, to] = [frames[place], frames[place + 1] ?? frames[place]];
    const share = Math.min(1, Math.max(0, (time - from.time) / (to.time - from.time || 1)));
    const placed = bodies.map((body, number) => {
      const [a, b] = [from.poses[number], to.poses[number]];
      const position = metres(between(a.slice(0, 3), b.slice(0, 3), share));
      const nearer = times(b.slice(3), dot(a.slice(3), b.slice(3)) < 0 ? -1 : 1);
      const turn = unit(between(a.slice(3), nearer, share));
      const axis = turn.slice(0, 3);
      const move = (point) => {
        const twice = times(cross(axis, point), 2);
        return add(add(point, position), add(times(twice, turn[3]), cross(axis, twice)));
      };
      return { body, solids: body.solids.map((solid) => ({ ...solid, points: solid.points.map(move) })) };
    });
    return { placed, place, tip: metres(between(from.tip, to.tip, share)) };
  }

  // All that the robot sweeps, which the picture must hold.
  const swept = frames
    .filter((_, place) => place % Math.ceil(frames.length / 30) === 0)
    .flatMap((frame) => robotAt(frame.time).placed)
    .flatMap(({ solids }) => solids.filter((_, place) => place % Math.ceil(solids.length / 12) === 0))
    .flatMap(({ points, radius }) => points.map((point) => ({ point, radius })))
    .concat(frames.map((frame) => ({ point: metres(frame.tip), radius: 0.04 })));
  const extent = (direction) => swept.reduce(([low, high], { point, radius }) => {
    const along = dot(point, direction);
    return [Math.min(low, along - radius), Math.max(high, along + radius)];
  }, [Infinity, -Infinity]);
  const bounds = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].map(extent);
  const middle = bounds.map(([low, high]) => (low + high) / 2);
  const reach = Math.hypot(...bounds.map(([low, high]) => high - low)) / 2;

  // Each view's azimuth and elevation, in degrees. They go by the wires, or else by the x axis.
  const isWire = ({ kind, points, radius }) => kind === "capsule" && Math.hypot(...minus(...points)) > 40 * radius;
  const wire = surroundings.flatMap((known) => known.live).findLast(isWire);
  const along = wire ? minus(wire.points[1], wire.points[0]) : [1, 0, 0];
  const heading = (Math.atan(along[1] / along[0]) * 180) / Math.PI || 0;
  const VIEWS = {
    "3D": [heading - 52, 17],
    "End on": [heading + 180, 0],
    "Side on": [heading - 90, 0],
    "From above": [heading - 90, 90],
  };

  const camera = { zoom: 1 };
  function turnTo(angles) {
    const [azimuth, elevation] = angles.map((degrees) => (degrees * Math.PI) / 180);
    const right = [-Math.sin(azimuth), Math.cos(azimuth), 0];
    const flat = Math.cos(elevation);
    const toEye = [flat * Math.cos(azimuth), flat * Math.sin(azimuth), Math.sin(elevation)];
    Object.assign(camera, { angles, right, toEye, up: cross(toEye, right) });
  }
  function fit() {
    const [across, upright] = [camera.right, camera.up].map(extent);
    const room = [(WIDTH - 2 * MARGIN) / (across[1] - across[0]), (HEIGHT - 2 * MARGIN) / (upright[1] - upright[0])];
    const offset = (range, direction) => times(direction, (range[0] + range[1]) / 2 - dot(middle, direction));
    camera.centre = add(middle, add(offset(across, camera.right), offset(upright, camera.up)));
    camera.fitted = 0.94 * Math.min(...room);
  }

  let focus, scale;
  const pixel = (point) => {
    const from = minus(point, focus);
    return [WIDTH / 2 + scale * dot(from, camera.right), HEIGHT / 2 - scale * dot(from, camera.up)];
  };
  const text = (point) => point.map((part) => part.toFixed(1)).join(" ");
  const line = (pixels) => "M" + pixels.map(text).join(" ");
  const depth = (points) => points.reduce((sum, point) => sum + dot(point, camera.toEye), 0) / points.length;

  function capsule({ points, radius }) {
    const [[a, b], r] = [points.map(pixel), Math.max(radius * scale, 1.2)];
    const [x, y] = Math.hypot(...minus(b, a)) < 0.01 ? [1, 0] : unit(minus(b, a));
    const [side, arc] = [[-y * r, x * r], `A${r.toFixed(1)} ${r.toFixed(1)} 0 0 0 `];
    return `${line([add(a, side), add(b, side)])}${arc}${text(minus(b, side))}L${text(minus(a, side))}${arc}${text(add(a, side))}Z`;
  }

  // A cylinder's or a box's faces, each by its corners.
  function faces({ kind, points, radius }) {
    if (kind === "box") {
      return [[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]]
        .map((corners) => corners.map((corner) => points[corner]));
    }
    const axis = unit(minus(points[1], points[0]));
    const u = unit(cross(axis, Math.abs(axis[0]) < 0.9 ? [1, 0, 0] : [0, 1, 0]));
    const spokes = Array.from({ length: CORNERS }, (_, corner) => {
      const angle = (2 * Math.PI * corner) / CORNERS;
      return times(add(times(u, Math.cos(angle)), times(cross(axis, u), Math.sin(angle))), radius);
    });
    return points.map((end) => spokes.map((spoke) => add(end, spoke)));
  }

  // Andrew's monotone chain.
  function hull(pixels) {
    const half = (sorted) => sorted.reduce((chain, [x, y]) => {
      const turnsBack = ([[ax, ay], [bx, by]]) => (bx - ax) * (y - ay) <= (by - ay) * (x - ax);
      while (chain.length > 1 && turnsBack(chain.slice(-2))) chain.pop();
      return [...chain, [x, y]];
    }, []).slice(0, -1);
    const sorted = pixels.toSorted((a, b) => a[0] - b[0] || a[1] - b[1]);
    return [...half(sorted), ...half(sorted.reverse())];
  }

  // Its outline, and over that the parts that catch the light.
  function paint(solid, style, name) {
    const layers = [];
    if (solid.kind === "capsule") {
      const lifted = solid.points.map((point) => add(point, times(camera.up, 0.35 * solid.radius)));
      layers.push(["body", capsule(solid)], ["lit", capsule({ points: lifted, radius: 0.4 * solid.radius })]);
    } else {
      const all = faces(solid);
      const seen = all.filter((face) => depth(face) > depth(solid.points) + 1e-6);
      const height = (face) => face.reduce((sum, point) => sum + dot(point, camera.up), 0);
      const top = seen.toSorted((a, b) => height(b) - height(a))[0];
      layers.push(["body", line(hull(all.flat().map(pixel))) + "Z"]);
      for (const face of seen) layers.push([face === top ? "face lit" : "face", line(face.map(pixel)) + "Z"]);
    }
    return { depth: depth(solid.points), style, name, layers };
  }

  // A wire passes before some links and behind others, so it is painted in pieces, as far as it can be seen.
  function paintWire({ points: [a, b], radius }, style) {
    const [direction, length] = [unit(minus(b, a)), Math.hypot(...minus(b, a))];
    const nearest = dot(minus(middle, a), direction);
    const [start, end] = [Math.max(0, nearest - 3 * reach), Math.min(length, nearest + 3 * reach)];
    const count = start < end ? 60 : 0;
    return Array.from({ length: count }, (_, piece) => {
      const points = [piece, piece + 1].map((edge) => add(a, times(direction, start + ((end - start) * edge) / count)));
      return { depth: depth(points), style, layers: [["wire", capsule({ points, radius })]] };
    });
  }

  function floor() {
    const decade = 10 ** Math.floor(Math.log10(70 / scale));
    const step = [5, 2, 1].map((digit) => digit * decade).find((size) => size * scale <= 70);
    const [xs, ys] = bounds.slice(0, 2).map(([low, high]) => {
      const [first, last] = [Math.floor(low / step) - 1, Math.ceil(high / step) + 1];
      return Array.from({ length: last - first + 1 }, (_, count) => (first + count) * step);
    });
    const rule = (...ends) => line(ends.map(([x, y]) => pixel([x, y, bounds[2][0]])));
    const rules = [...xs.map((x) => rule([x, ys[0]], [x, ys.at(-1)])), ...ys.map((y) => rule([xs[0], y], [xs.at(-1), y]))];
    return { step, path: rules.join("") };
  }

  const svg = figure.querySelector("svg");
  function element(tag, attributes, ...children) {
    const made = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.append(...children);
    return made;
  }

  function keyToTheView(step) {
    const origin = [30, HEIGHT - 30];
    const axes = ["x", "y", "z"].flatMap((name, axis) => {
      const direction = [camera.right[axis], -camera.up[axis]];
      if (Math.hypot(...direction) < 0.2) return [];
      const [x, y] = add(origin, times(direction, 25));
      const shaft = element("path", { class: "plain", d: line([origin, add(origin, times(direction, 17))]) });
      return [shaft, element("text", { x, y: y + 4, "text-anchor": "middle" }, name)];
    });
    const length = step < 1 ? `${+(step * 1000).toPrecision(2)} mm` : `${step} m`;
    return [
      ...axes,
      element("path", { class: "plain", d: `M${WIDTH - 10} ${HEIGHT - 14}v5h${-step * scale}v-5` }),
      element("text", { x: WIDTH - 10, y: HEIGHT - 19, "text-anchor": "end" }, length),
    ];
  }

  let now = 0;
  function draw(time = now) {
    now = time;
    const { placed, place, tip } = robotAt(time);
    [scale, focus] = [camera.fitted * camera.zoom, between(camera.centre, tip, Math.max(0, 1 - camera.zoom ** -2))];
    const parts = placed.flatMap(({ body, solids }) => {
      const style = body.is_tool ? "tool" : "link";
      if (solids.length <= MOST_SEPARATE_SOLIDS) return solids.map((solid) => paint(solid, style, body.name));
      const outline = solids.map((solid) => paint(solid, style).layers[0][1]).join("");
      const layers = [["body", outline], ["inside", outline]];
      return { depth: depth(solids.map((solid) => solid.points[0])), style, name: body.name, layers };
    });
    const known = surroundings[lastBefore(surroundings, time)];
    for (const kind of known ? ["live", "plain"] : []) {
      const style = `obstacle ${kind}${time < known.time ? " unknown" : ""}`;
      parts.push(...known[kind].flatMap((solid) => (kind === "live" && isWire(solid) ? paintWire(solid, style) : paint(solid, style))));
    }
    const painted = parts.sort((a, b) => a.depth - b.depth).map(({ style, name, layers }) =>
      element("g", { class: style }, ...(name ? [element("title", {}, name)] : []),
        ...layers.map(([layer, d]) => element("path", { class: layer, d }))));
    const path = frames.map((frame) => pixel(metres(frame.tip)));
    const grid = floor();
    svg.replaceChildren(
      element("path", { class: "grid", d: grid.path }),
      element("path", { class: "c0 ahead", d: line(path) }),
      ...painted,
      element("path", { class: "c0", d: line([...path.slice(0, place + 1), pixel(tip)]) }),
      ...keyToTheView(grid.step));
  }

  const viewButtons = [...figure.querySelectorAll("[data-view]")];
  function choose(view) {
    for (const button of viewButtons) button.setAttribute("aria-pressed", button.dataset.view === view);
    if (!view) return;
    turnTo(VIEWS[view]);
    fit();
  }
  figure.addEventListener("click", ({ target: { dataset: { view, zoom } } }) => {
    if (view) choose(view);
    if (zoom) camera.zoom = Math.min(40, Math.max(0.3, camera.zoom * zoom));
    if (view || zoom) draw();
  });
  svg.addEventListener("pointerdown", (event) => svg.setPointerCapture(event.pointerId));
  svg.addEventListener("pointermove", (event) => {
    if (!svg.hasPointerCapture(event.pointerId)) return;
    const [azimuth, elevation] = camera.angles;
    turnTo([azimuth - event.movementX / 2, Math.min(90, Math.max(-90, elevation + event.movementY / 2))]);
    choose(null);
    draw();
  });
  choose("3D");
  figure.hidden = false;
  return draw;
}
