// The time slider. The drawing, each chart's cursor and each legend's figures follow it. slider.rs has its markup.

function followSlider(bar) {
  const slider = bar.querySelector("input");
  const [play, clock, speed] = ["button", "output", "select"].map((tag) => bar.querySelector(tag));
  const stays = [...bar.querySelectorAll("[data-start]")];
  const scene = document.getElementById("scene");
  const drawScene = scene ? makeScene(scene) : () => {};

  // A signal that ends with the stop still shows its last value there.
  const LINGER_PIXELS = 4;

  // A curve's value is read from its own path, so that the page holds no data twice.
  function readCurve(path) {
    const stretches = path.getAttribute("d").split("M").slice(1).map((stretch) => stretch.split(" ").map(Number));
    return (x) => {
      const pairs = stretches.find((pairs) => pairs[0] - 0.5 <= x && x <= pairs.at(-2) + LINGER_PIXELS);
      if (!pairs) return NaN;
      let at = 0;
      while (at + 4 < pairs.length && pairs[at + 2] < x) at += 2;
      const [x0, y0, x1, y1] = pairs.slice(at, at + 4);
      return y0 + (y1 - y0) * Math.min(1, Math.max(0, (x - x0) / (x1 - x0 || 1)));
    };
  }

  function follower(plot) {
    const [start, end] = plot.dataset.seconds.split(" ").map(Number);
    const [bottom, top] = plot.dataset.values.split(" ").map(Number);
    const [width, height] = [plot.width.baseVal.value, plot.height.baseVal.value];
    const cursor = plot.appendChild(document.createElementNS(plot.namespaceURI, "line"));
    cursor.classList.add("cursor");
    cursor.setAttribute("y2", height);
    const readouts = [...plot.closest("figure").querySelectorAll("[data-reads]")].map((readout) =>
      [readout, readCurve(plot.querySelector(`[data-mark="${readout.dataset.reads}"] path`))]);
    // No more digits than a third of a pixel is worth.
    const decimals = Math.min(9, Math.max(0, Math.floor(-Math.log10((top - bottom) / height / 3))));
    const inWords = (y) => {
      const value = top - ((top - bottom) * y) / height;
      const text = "logarithmic" in plot.dataset ? String(+(10 ** value).toPrecision(2)) : (+value.toFixed(decimals)).toFixed(decimals);
      return Number.isNaN(y) ? "" : text.replace("-", "−");
    };

    const chart = plot.ownerSVGElement;
    const seek = (event) => {
      const { x } = new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.getScreenCTM().inverse());
      moveTo(start + (end - start) * Math.min(1, Math.max(0, x / width)));
    };
    chart.classList.add("seekable");
    chart.addEventListener("pointerdown", (event) => {
      chart.setPointerCapture(event.pointerId);
      seek(event);
    });
    chart.addEventListener("pointermove", (event) => chart.hasPointerCapture(event.pointerId) && seek(event));

    return (time) => {
      const x = (width * (time - start)) / (end - start);
      for (const edge of ["x1", "x2"]) cursor.setAttribute(edge, x.toFixed(1));
      for (const [readout, curve] of readouts) readout.textContent = inWords(curve(x));
    };
  }
  const followers = [...document.querySelectorAll("[data-seconds]")].map(follower);

  let now = 0;
  function moveTo(time) {
    now = Math.min(Number(slider.max), Math.max(0, time));
    slider.value = now;
    const stay = stays.findLast((stay) => Number(stay.dataset.start) <= now);
    clock.textContent = `${now.toFixed(2)} s  ${stay?.title ?? ""}`;
    drawScene(now);
    for (const follow of followers) follow(now);
  }

  let frame = null;
  function setPlaying(isPlaying) {
    cancelAnimationFrame(frame);
    frame = null;
    play.textContent = isPlaying ? "Pause" : "Play";
    let before = performance.now();
    const step = () => {
      const then = before;
      before = performance.now();
      moveTo(now + (Number(speed.value) * (before - then)) / 1000);
      if (now < Number(slider.max)) frame = requestAnimationFrame(step);
      else setPlaying(false);
    };
    if (isPlaying && now >= Number(slider.max)) moveTo(0);
    if (isPlaying) frame = requestAnimationFrame(step);
  }

  play.addEventListener("click", () => setPlaying(frame === null));
  slider.addEventListener("input", () => moveTo(Number(slider.value)));
  for (const row of document.querySelectorAll("[data-time]")) {
    row.addEventListener("click", () => moveTo(Number(row.dataset.time)));
  }
  bar.hidden = false;
  moveTo(Number(slider.value));
}

followSlider(document.getElementById("slider"));
