// The velocity map. It is in Mercator's projection, so that arrows point true everywhere.
(() => {
  const chart = document.getElementById("map");
  if (!chart) return;
  const svg = chart.querySelector("svg");
  const data = JSON.parse(chart.querySelector("script").textContent);
  const control = (name) => chart.querySelector(`[name=${name}]`);
  const add = drawing.add;

  const HEIGHT = 680;
  const ELLIPSE_95 = 2.448;
  const BAR_95 = 1.96;
  const TYPICAL_ARROW_PX = 55;
  const MOST_LABELS = 70;
  const KM_PER_DEGREE = 111.195;
  const RADIAN = Math.PI / 180;

  const northing = (lat) => Math.asinh(Math.tan(Math.max(-85, Math.min(85, lat)) * RADIAN)) / RADIAN;
  const latitude = (y) => Math.atan(Math.sinh(y * RADIAN)) / RADIAN;
  let width = 0;
  let centre = [0, 0];
  let pxPerDegree = 1;
  const xOf = (lon) => width / 2 + (lon - centre[0]) * pxPerDegree;
  const yOf = (lat) => HEIGHT / 2 - (northing(lat) - centre[1]) * pxPerDegree;

  function showWhole() {
    const [west, south, east, north] = data.region;
    width = Math.max(chart.clientWidth, 480);
    centre = [(west + east) / 2, (northing(south) + northing(north)) / 2];
    pxPerDegree = Math.min(width / (east - west), HEIGHT / (northing(north) - northing(south)));
  }

  function zoom(factor, x = width / 2, y = HEIGHT / 2) {
    const next = Math.min(Math.max(pxPerDegree * factor, width / 360), 2e5);
    const shift = 1 / pxPerDegree - 1 / next;
    centre = [centre[0] + (x - width / 2) * shift, centre[1] - (y - HEIGHT / 2) * shift];
    pxPerDegree = next;
  }

  const pan = (dx, dy) => (centre = [centre[0] - dx / pxPerDegree, centre[1] + dy / pxPerDegree]);

  function outline(lines) {
    const place = (value, i) => (i % 2 ? yOf(value) : xOf(value)).toFixed(1);
    return lines.map((line) => `M${line.map(place).join(" ")}`).join("");
  }

  function drawGraticule() {
    const label = (degrees, signs) => {
      const wrapped = Number((((degrees + 540) % 360) - 180).toFixed(6));
      return `${Math.abs(wrapped)}°${wrapped % 180 ? signs[Number(wrapped > 0)] : ""}`;
    };
    const line = { stroke: "#8a96a544" };
    const [halfX, halfY] = [width, HEIGHT].map((px) => px / 2 / pxPerDegree);
    for (const lon of drawing.ticks(centre[0] - halfX, centre[0] + halfX, 8)) {
      add(svg, "path", { ...line, d: `M${xOf(lon)} 0V${HEIGHT}` });
      add(svg, "text", { x: xOf(lon) + 3, y: 14, fill: "#5a6675" }, label(lon, "WE"));
    }
    for (const lat of drawing.ticks(latitude(centre[1] - halfY), latitude(centre[1] + halfY), 6)) {
      add(svg, "path", { ...line, d: `M0 ${yOf(lat)}H${width}` });
      add(svg, "text", { x: 4, y: yOf(lat) - 3, fill: "#5a6675" }, label(lat, "SN"));
    }
  }

  function drawArrow(parent, x, y, dx, dy, stroke) {
    const length = Math.hypot(dx, dy);
    const head = Math.min(6, length / 2);
    const d = `M0 0H${length}m${-head} ${-head / 2.5}L${length} 0l${-head} ${head / 2.5}`;
    const transform = `translate(${x} ${y}) rotate(${Math.atan2(dy, dx) / RADIAN})`;
    add(parent, "path", { class: "arrow", d, transform, stroke, fill: "none", "stroke-width": 1.3 });
  }

  function motions() {
    const resting = data.stations.indexOf(control("resting").value);
    const [rate, sigma] = resting < 0 ? [[0, 0, 0], [0, 0, 0]] : [data.rates[resting], data.sigmas[resting]];
    return data.stations.map((_, i) => ({
      rate: data.rates[i].map((value, axis) => value - rate[axis]),
      sigma: data.sigmas[i].map((value, axis) => (i === resting ? 0 : Math.hypot(value, sigma[axis]))),
    }));
  }

  function drawStation(index, { rate, sigma }, pxPerRate, isVertical, isLabelled) {
    const [x, y] = [xOf(data.places[index][0]), yOf(data.places[index][1])];
    const link = add(svg, "a", { href: data.pages[index], tabindex: -1 });
    const figures = ["E", "N", "U"].map((name, axis) => `${name} ${rate[axis].toFixed(1)} ± ${sigma[axis].toFixed(1)}`);
    add(link, "title", {}, `${data.stations[index]}: ${figures.join(", ")} mm/yr`);
    const [dx, dy] = isVertical ? [0, -rate[2] * pxPerRate] : [rate[0] * pxPerRate, -rate[1] * pxPerRate];
    const [rx, ry] = (isVertical ? [0, BAR_95 * sigma[2]] : [ELLIPSE_95 * sigma[0], ELLIPSE_95 * sigma[1]])
      .map((size) => Math.max(size * pxPerRate, isVertical ? 2 : 0));
    const ellipse = { cx: x + dx, cy: y + dy, rx, ry, fill: "none", stroke: "#5a6675aa", "pointer-events": "none" };
    add(link, "ellipse", ellipse);
    drawArrow(link, x, y, dx, dy, isVertical && rate[2] > 0 ? "#b3261e" : "#0b5394");
    add(link, "circle", { cx: x, cy: y, r: 2.2, fill: "#1d2733", stroke: "transparent", "stroke-width": 8 });
    if (isLabelled) add(link, "text", { x: x + 5, y: y + 13, "font-size": 11 }, data.stations[index]);
  }

  function drawScales(pxPerRate) {
    const left = width - 300;
    add(svg, "rect", { x: left - 12, y: HEIGHT - 84, width: 304, height: 76, fill: "#ffffffe6", stroke: "#d9dee5" });
    const resting = control("resting").value;
    add(svg, "text", { x: left, y: HEIGHT - 66 }, resting ? `Relative to ${resting}` : `In ${data.frame}`);
    const rate = drawing.roundLength(110 / pxPerRate);
    drawArrow(svg, left, HEIGHT - 46, rate * pxPerRate, 0, "#0b5394");
    add(svg, "text", { x: left + rate * pxPerRate + 8, y: HEIGHT - 42 }, `${rate} mm/yr`);
    const pxPerKm = pxPerDegree / KM_PER_DEGREE / Math.cos(latitude(centre[1]) * RADIAN);
    const km = drawing.roundLength(110 / pxPerKm);
    add(svg, "path", { d: `M${left} ${HEIGHT - 28}v5h${km * pxPerKm}v-5`, stroke: "#1d2733", fill: "none" });
    add(svg, "text", { class: "distance", x: left + km * pxPerKm + 8, y: HEIGHT - 20 }, `${km} km`);
  }

  function draw() {
    drawing.clear(svg, width, HEIGHT, "#eef5fb");
    add(svg, "path", { d: outline(data.land), fill: "#f7f5ee", stroke: "#7b8794", "stroke-width": 0.7 });
    add(svg, "path", { d: outline(data.coast), fill: "none", stroke: "#7b8794" });
    add(svg, "path", { d: outline(data.faults), fill: "none", stroke: "#d98a00" });
    drawGraticule();
    const isVertical = control("component").value === "vertical";
    const all = motions();
    const speeds = all.map(({ rate }) => (isVertical ? Math.abs(rate[2]) : Math.hypot(rate[0], rate[1])));
    const typical = speeds.sort((a, b) => a - b)[Math.floor(0.9 * speeds.length)] || 1;
    const pxPerRate = (TYPICAL_ARROW_PX * 2 ** control("length").value) / typical;
    const isInView = ([lon, lat]) => Math.abs(xOf(lon) - width / 2) < width / 2 + 40 && Math.abs(yOf(lat) - HEIGHT / 2) < HEIGHT / 2 + 40;
    const shown = [...all.keys()].filter((index) => isInView(data.places[index]));
    for (const index of shown) drawStation(index, all[index], pxPerRate, isVertical, shown.length <= MOST_LABELS);
    drawScales(pxPerRate);
  }

  let last = null;
  svg.addEventListener("pointerdown", (event) => (last = event));
  addEventListener("pointerup", () => (last = null));
  svg.addEventListener("dragstart", (event) => event.preventDefault());
  svg.addEventListener("pointermove", (event) => {
    // A click that slips a little must still open its station.
    if (!last || Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY) < 4) return;
    svg.setPointerCapture(event.pointerId);
    pan(event.clientX - last.clientX, event.clientY - last.clientY);
    last = event;
    draw();
  });
  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    const box = svg.getBoundingClientRect();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, event.clientX - box.left, event.clientY - box.top);
    draw();
  });
  const KEYS = {
    ArrowLeft: () => pan(60, 0), ArrowRight: () => pan(-60, 0), ArrowUp: () => pan(0, 60), ArrowDown: () => pan(0, -60),
    "+": () => zoom(1.5), "=": () => zoom(1.5), "-": () => zoom(1 / 1.5),
  };
  svg.addEventListener("keydown", (event) => {
    if (!(event.key in KEYS)) return;
    event.preventDefault();
    KEYS[event.key]();
    draw();
  });
  for (const button of chart.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => {
      Number(button.dataset.zoom) ? zoom(Number(button.dataset.zoom)) : showWhole();
      draw();
    });
  }
  for (const code of data.stations) control("resting").add(new Option(code, code, false, code === data.resting));
  chart.addEventListener("input", draw);
  addEventListener("resize", () => {
    width = Math.max(chart.clientWidth, 480);
    draw();
  });
  drawing.offerSaving(chart, "velocities");
  showWhole();
  draw();
})();
