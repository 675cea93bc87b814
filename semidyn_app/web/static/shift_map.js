// Draws each point's horizontal shift over the coastline.
const [WIDTH, HEIGHT] = [720, 480];
const LONGEST_ARROW_PX = 70;
const MOST_LABELS = 25;
const LEAST_SPAN_DEG = 1.2;

function add(svg, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  svg.appendChild(element).textContent = text;
}

function arrow(svg, x, y, east, north) {
  const [length, angle] = [Math.hypot(east, north), (-Math.atan2(north, east) * 180) / Math.PI];
  const head = Math.min(8, length / 2);
  const d = `M0 0H${length}m${-head} ${-head / 2}L${length} 0l${-head} ${head / 2}`;
  add(svg, "path", { class: "shift", d, transform: `translate(${x} ${y}) rotate(${angle})` });
}

export function drawShifts(svg, reply, model) {
  const middle = (model.extent[0] + model.extent[2]) / 2;
  const shifts = reply.points
    .map((point, index) => ({ point, lon: reply.places[index][0], lat: reply.places[index][1] }))
    .filter(({ point, lon }) => point.de_mm !== null && lon !== null)
    .map((shift) => ({ ...shift, lon: shift.lon + 360 * Math.round((middle - shift.lon) / 360) }));
  svg.replaceChildren();
  svg.toggleAttribute("hidden", !shifts.length);
  if (!shifts.length) return;

  const limits = (key) => [Math.min(...shifts.map((s) => s[key])), Math.max(...shifts.map((s) => s[key]))];
  const [[west, east], [south, north]] = [limits("lon"), limits("lat")];
  const squeeze = Math.cos(((south + north) * Math.PI) / 360);
  const room = (px, span) => (px - 2 * LONGEST_ARROW_PX) / Math.max(span, LEAST_SPAN_DEG);
  const pxPerDegree = Math.min(room(WIDTH, (east - west) * squeeze), room(HEIGHT, north - south));
  const xOf = (lon) => WIDTH / 2 + (lon - (west + east) / 2) * squeeze * pxPerDegree;
  const yOf = (lat) => HEIGHT / 2 - (lat - (south + north) / 2) * pxPerDegree;
  const outline = (ring) => `M${ring.map((value, i) => (i % 2 ? yOf : xOf)(value).toFixed(1)).join(" ")}`;
  add(svg, "path", { class: "land", d: model.land.map(outline).join("") });

  const longestMm = Math.max(...shifts.map(({ point }) => Math.hypot(point.de_mm, point.dn_mm)), 1);
  const pxPerMm = LONGEST_ARROW_PX / longestMm;
  for (const { point, lon, lat } of shifts) {
    arrow(svg, xOf(lon), yOf(lat), point.de_mm * pxPerMm, point.dn_mm * pxPerMm);
    add(svg, "circle", { cx: xOf(lon), cy: yOf(lat), r: 3 });
    if (shifts.length <= MOST_LABELS) add(svg, "text", { x: xOf(lon) + 6, y: yOf(lat) - 8 }, point.id ?? "");
  }
  const scaleMm = Number(longestMm.toPrecision(1));
  arrow(svg, 20, HEIGHT - 18, scaleMm * pxPerMm, 0);
  add(svg, "text", { x: 20, y: HEIGHT - 28 }, `${scaleMm} mm`);
}
