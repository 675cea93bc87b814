// A station's east, north and up against time. Times are days since 1970.
(() => {
  const chart = document.getElementById("series");
  if (!chart) return;
  const svg = chart.querySelector("svg");
  const data = JSON.parse(chart.querySelector("script").textContent);
  const add = drawing.add;

  const MARGIN = { left: 68, right: 16, top: 30, bottom: 28 };
  const PANEL = { height: 180, gap: 14 };
  const HEIGHT = MARGIN.top + 3 * PANEL.height + 2 * PANEL.gap + MARGIN.bottom;
  const INK = { day: "#0b5394", fit: "#e66101", outlier: "#9aa5b1", ground: "#b3261e", other: "#1b7837" };
  const LONG_GAP_DAYS = 45;

  const summed = (changes) => {
    let total = 0;
    return changes.map((change) => (total += change));
  };
  const toMm = (value) => value / data.unitsPerMm;
  const days = summed(data.dayChanges).map((day) => day + 0.5);
  const fits = data.fitChanges.map((changes) => summed(changes).map(toMm));
  const residuals = data.residuals.map((values) => values.map(toMm));
  const outliers = new Set(data.outliers);
  const whole = [days[0] - 1, days.at(-1) + 1];
  const view = chart.querySelector("[name=view]");
  let span = whole;
  let width = 0;

  const xOf = (day) => MARGIN.left + ((day - span[0]) / (span[1] - span[0])) * (width - MARGIN.left - MARGIN.right);
  const dayAt = (x) => span[0] + ((x - MARGIN.left) / (width - MARGIN.left - MARGIN.right)) * (span[1] - span[0]);
  const dateOf = (day) => new Date(day * 864e5).toISOString().slice(0, 10);

  function curve(axis) {
    if (view?.value === "residuals") return fits[axis].map(() => 0);
    if (view?.value !== "detrended") return fits[axis];
    const [first, last] = data.trendEnds[axis];
    return fits[axis].map((mm, i) => mm - first - ((last - first) * (days[i] - days[0])) / (days.at(-1) - days[0]));
  }

  function timeTicks() {
    const wanted = (span[1] - span[0]) / (width / 130);
    if (wanted < 20) {
      const step = Math.ceil(wanted);
      const first = Math.ceil(span[0] / step) * step;
      return Array.from({ length: Math.floor((span[1] - first) / step) + 1 }, (_, i) => first + i * step)
        .map((day) => [day, dateOf(day)]);
    }
    const months = [1, 2, 3, 6, 12, 24, 60].find((step) => step * 30.4 >= wanted) ?? 120;
    const ticks = [];
    for (let month = 0; Date.UTC(1980, month) / 864e5 < span[1]; month += months) {
      const day = Date.UTC(1980, month) / 864e5;
      if (day > span[0]) ticks.push([day, dateOf(day).slice(0, months < 12 ? 7 : 4)]);
    }
    return ticks;
  }

  function drawPanel(axis, name, shown) {
    const top = MARGIN.top + axis * (PANEL.height + PANEL.gap);
    const fitted = curve(axis);
    const value = (i) => fitted[i] + residuals[axis][i];
    // Outliers can be kilometres off, so they set no limit; those beyond it sit on the edge.
    const good = shown.filter((i) => !outliers.has(i));
    const limits = (good.length ? good : shown).map(value);
    const least = limits.reduce((a, b) => Math.min(a, b), limits[0] ?? 0);
    const most = limits.reduce((a, b) => Math.max(a, b), least);
    const pad = Math.max(0.1 * (most - least), 1);
    const [low, high] = [least - pad, most + pad];
    const yOf = (mm) => top + PANEL.height * Math.min(Math.max((high - mm) / (high - low), 0.01), 0.99);
    const point = (i, mm) => `${xOf(days[i]).toFixed(1)} ${yOf(mm).toFixed(1)}`;
    const right = width - MARGIN.right;

    for (const mm of drawing.ticks(low, high, 5)) {
      add(svg, "path", { d: `M${MARGIN.left} ${yOf(mm)}H${right}`, stroke: "#e6eaef" });
      add(svg, "text", { x: MARGIN.left - 6, y: yOf(mm) + 4, "text-anchor": "end" }, mm);
    }
    for (const [day] of timeTicks()) add(svg, "path", { d: `M${xOf(day)} ${top}v${PANEL.height}`, stroke: "#e6eaef" });
    add(svg, "rect", { x: MARGIN.left, y: top, width: right - MARGIN.left, height: PANEL.height, fill: "none", stroke: "#8a96a5" });
    add(svg, "text", { transform: `translate(14 ${top + PANEL.height / 2}) rotate(-90)`, "text-anchor": "middle" }, `${name} (mm)`);

    const dots = { "stroke-width": shown.length > 800 ? 2 : 5, "stroke-linecap": "round" };
    for (const [indices, stroke] of [[shown.filter((i) => outliers.has(i)), INK.outlier], [good, INK.day]]) {
      add(svg, "path", { ...dots, stroke, class: "days", d: indices.map((i) => `M${point(i, value(i))}h0`).join("") });
    }
    if (!data.trendEnds) return;
    const line = good.map((i, n) => (n && days[i] - days[good[n - 1]] < LONG_GAP_DAYS ? "L" : "M") + point(i, fitted[i]));
    add(svg, "path", { d: line.join(""), fill: "none", stroke: INK.fit, "stroke-width": 1.5 });
  }

  function drawSteps() {
    for (const [day, cause, event, isMinor] of data.steps.filter(([day]) => day > span[0] && day < span[1])) {
      const stroke = ["earthquake", "ground"].includes(cause) ? INK.ground : INK.other;
      const d = `M${xOf(day)} ${MARGIN.top}V${isMinor ? MARGIN.top + 10 : HEIGHT - MARGIN.bottom}`;
      add(svg, "path", { d, stroke, "stroke-dasharray": isMinor ? "none" : "4 3" });
      const handle = add(svg, "path", { d, stroke: "transparent", "stroke-width": 8 });
      add(handle, "title", {}, `${dateOf(day)}: ${cause} ${event}`);
    }
  }

  function drawLegend() {
    const line = add(svg, "text", { x: MARGIN.left, y: 18 });
    add(line, "tspan", { "font-weight": 600 }, `${data.station} ${view?.selectedOptions[0].text ?? "about its median"}`);
    const keys = [[INK.day, "● day"]];
    if (data.trendEnds) {
      keys.push([INK.outlier, "● left out"], [INK.fit, "— fit"], [INK.ground, "┆ ground step"], [INK.other, "┆ other step"]);
      keys.push(["#5a6675", "╵ minor step"]);
    }
    for (const [fill, label] of keys) add(line, "tspan", { fill, dx: 16 }, label);
  }

  function draw() {
    width = Math.max(chart.clientWidth, 640);
    drawing.clear(svg, width, HEIGHT, "#fff");
    const shown = [...days.keys()].filter((i) => days[i] >= span[0] && days[i] <= span[1]);
    ["East", "North", "Up"].forEach((name, axis) => drawPanel(axis, name, shown));
    for (const [day, label] of timeTicks()) add(svg, "text", { x: xOf(day), y: HEIGHT - 10, "text-anchor": "middle" }, label);
    drawSteps();
    drawLegend();
  }

  let drag = null;
  const xAt = (event) => ((event.clientX - svg.getBoundingClientRect().left) * width) / svg.clientWidth;
  svg.addEventListener("pointerdown", (event) => {
    drag = { from: xAt(event), band: add(svg, "rect", { height: HEIGHT, fill: "#0b539422" }) };
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    drag?.band.setAttribute("x", Math.min(drag.from, xAt(event)));
    drag?.band.setAttribute("width", Math.abs(drag.from - xAt(event)));
  });
  svg.addEventListener("lostpointercapture", (event) => {
    const [first, last] = [dayAt(drag.from), dayAt(xAt(event))].sort((a, b) => a - b);
    if (Math.abs(drag.from - xAt(event)) > 8 && last - first > 2) span = [first, last];
    drag = null;
    draw();
  });
  for (const button of chart.querySelectorAll("[data-days]")) {
    button.addEventListener("click", () => {
      span = Number(button.dataset.days) ? [whole[1] - button.dataset.days, whole[1]] : whole;
      draw();
    });
  }
  view?.addEventListener("change", draw);
  addEventListener("resize", draw);
  drawing.offerSaving(chart, data.station);
  draw();
})();
