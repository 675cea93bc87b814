// What the series plot and the map share. Styles are attributes, so that a saved SVG keeps them.
// A plain script, since browsers refuse modules on pages opened from disk.
const drawing = {
  add(parent, tag, attributes = {}, text = "") {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    parent.append(element);
    return element;
  },

  clear(svg, width, height, background) {
    svg.replaceChildren();
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    svg.setAttribute("font-family", "system-ui, sans-serif");
    svg.setAttribute("font-size", 12);
    this.add(svg, "rect", { width, height, fill: background });
  },

  // The largest of 1, 2, 5, 10 and so on that does not exceed the length.
  roundLength(length) {
    const power = 10 ** Math.floor(Math.log10(length));
    return Number((power * [5, 2, 1].find((step) => step * power <= length * 1.0001)).toPrecision(1));
  },

  ticks(low, high, count) {
    const step = this.roundLength((2 * (high - low)) / count);
    const first = Math.ceil(low / step);
    const length = Math.floor(high / step) - first + 1;
    return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
  },

  offerSaving(chart, name) {
    const download = (blob, kind) => {
      const link = Object.assign(document.createElement("a"), { download: `${name}.${kind}` });
      link.href = URL.createObjectURL(blob);
      link.click();
    };
    for (const button of chart.querySelectorAll("[data-save]")) {
      button.addEventListener("click", async () => {
        const copy = chart.querySelector("svg").cloneNode(true);
        const [, , width, height] = copy.getAttribute("viewBox").split(" ").map(Number);
        copy.setAttribute("width", width);
        copy.setAttribute("height", height);
        const text = new XMLSerializer().serializeToString(copy);
        if (button.dataset.save === "svg") return download(new Blob([text]), "svg");
        const image = new Image();
        image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
        await image.decode();
        const canvas = new OffscreenCanvas(2 * width, 2 * height);
        canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
        download(await canvas.convertToBlob(), "png");
      });
    }
  },
};
