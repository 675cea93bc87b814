// Sends the form to the same interface that programs use, and shows what comes back.
import { drawShifts } from "./shift_map.js";

const ROWS_SHOWN = 500;
const DECIMALS = { lon: 9, lat: 9, h: 4, easting: 4, northing: 4, x_m: 4, y_m: 4, z_m: 4 };
const SIGMA_OF = { de_mm: "se_mm", dn_mm: "sn_mm", du_mm: "su_mm" };

const find = (selector) => document.querySelector(selector);
const words = JSON.parse(find("#words").textContent);
const form = find("#converter");
let sent = null;

const translated = (text) => words.phrases.reduce((result, [from, to]) => result.replace(new RegExp(from, "g"), to), text);
const statusOf = (status) => (status === "file" ? status : words[status]);
const element = (tag, textContent, className = "") => Object.assign(document.createElement(tag), { textContent, className });

function tell(text, className = "") {
  Object.assign(find("#status"), { textContent: text, className });
}

async function ask(path, body) {
  const reply = await fetch(`api/${path}`, body && { method: "POST", body }).catch(() => null);
  if (reply?.ok) return reply;
  const detail = await reply?.json().then((content) => content.detail, () => null);
  throw new Error(detail ? translated(detail) : words.unreachable);
}

const showError = (error) => tell(error.message, "error");

async function showModel(version) {
  const model = await (await ask(`models/${encodeURIComponent(version || "current")}`)).json();
  find("#about").textContent = `${model.name} ${model.version} (${statusOf(model.status)}). ${model.summary}`;
  find("#model-zip").href = `api/models/${encodeURIComponent(model.version)}/download`;
  find("#model-nodes").href = `api/models/${encodeURIComponent(model.version)}/nodes`;
  find("#systems").replaceChildren(...model.systems.map((each) => new Option(`${each.name}: ${words[each.form]}`, each.code)));
  const [west, south, east, north] = model.extent;
  form.text.placeholder = `P1 ${((west + east) / 2).toFixed(5)} ${((south + north) / 2).toFixed(5)}`;
  form.from_epoch.placeholder = model.reference_epoch.slice(0, 10);
  return model;
}

function cell(point, name) {
  const value = point[name];
  if (value === null) return element("td", "");
  if (name in SIGMA_OF) return element("td", `${value.toFixed(1)} ± ${point[SIGMA_OF[name]]?.toFixed(1) ?? "?"}`, "number");
  if (name in DECIMALS && typeof value === "number") return element("td", value.toFixed(DECIMALS[name]), "number");
  return element("td", value);
}

function showResult(reply) {
  const names = Object.keys(reply.points[0]).filter((name) => ![...Object.values(SIGMA_OF), "model", "note"].includes(name));
  const row = (cells, className) => {
    const made = element("tr", "", className);
    made.append(...cells);
    return made;
  };
  find("#result thead").replaceChildren(row(names.map((name) => element("th", words[`column_${name}`] ?? name))));
  // A note gets a row of its own: as the last column, it would be scrolled out of sight.
  const rowsOf = (point) => {
    const tone = point.de_mm === null ? "failed" : point.note ? "noted" : "";
    const numbers = row(names.map((name) => cell(point, name)), `point ${tone}`);
    if (!point.note) return [numbers];
    const note = Object.assign(element("td", ""), { colSpan: names.length });
    note.append(element("div", translated(point.note)));
    return [numbers, row([note], `note ${tone}`)];
  };
  find("#result tbody").replaceChildren(...reply.points.flatMap(rowsOf));
  const notes = [...reply.notes.map(translated), ...(reply.points.length < reply.count ? [words.shortened] : [])];
  find("#notes").replaceChildren(...notes.map((note) => element("li", note)));
  const facts = { ...reply, moved: reply.count - reply.failures, status: statusOf(reply.model_status) };
  const isPlain = !reply.points.some((point) => point.note) && ["published", "file"].includes(reply.model_status);
  tell(words.summary.replace(/{(\w+)}/g, (_, key) => facts[key]), isPlain ? "done" : "caution");
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const request = new FormData(form);
  if (!form.file.files.length) request.delete("file");
  request.set("limit", ROWS_SHOWN);
  sent = request;
  find("#result").hidden = true;
  tell(words.working);
  try {
    const reply = await (await ask("transform/text", request)).json();
    const model = await showModel(reply.model);
    if (sent !== request) return; // A later request has overtaken this one.
    // The download must be what was shown, even if a new model is published in between.
    request.set("model", reply.model);
    if (request.get("to_epoch").trim().toLowerCase() === "now") request.set("to_epoch", reply.to_epoch);
    showResult(reply);
    drawShifts(find("#map"), reply, model);
    find("#result").hidden = false;
  } catch (error) {
    if (sent === request) showError(error);
  }
});

find("#download").addEventListener("click", () => {
  sent.set("output", "csv");
  ask("transform/text", sent)
    .then((reply) => reply.blob())
    .then((blob) => {
      const link = element("a", "");
      Object.assign(link, { href: URL.createObjectURL(blob), download: `points-${sent.get("model")}.csv` }).click();
    }, showError);
});

function followFile() {
  form.text.disabled = form.file.files.length > 0;
  find("#clear-file").hidden = !form.text.disabled;
}
form.file.addEventListener("change", followFile);
find("#clear-file").addEventListener("click", () => {
  form.file.value = "";
  followFile();
  form.text.focus();
});
form.model.addEventListener("change", () => showModel(form.model.value).catch(showError));

try {
  for (const model of await (await ask("models")).json()) {
    form.model.add(new Option(`${model.version} ${model.name} (${statusOf(model.status)})`, model.version));
  }
  await showModel("");
} catch (error) {
  showError(error);
}
