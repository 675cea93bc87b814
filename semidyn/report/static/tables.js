// Sorting by any heading, and a search box for long tables.
for (const table of document.querySelectorAll("table.sortable")) {
  const body = table.tBodies[0];
  const headings = [...table.tHead.rows[0].cells];

  for (const heading of headings) {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      for (const other of headings) other.removeAttribute("aria-sort");
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const text = (row) => row.cells[heading.cellIndex].textContent;
      const compare = heading.classList.contains("n") ? (a, b) => a - b : (a, b) => a.localeCompare(b);
      const order = (a, b) => (a && b ? sign * compare(a, b) : !a - !b); // blanks last
      body.append(...[...body.rows].sort((a, b) => order(text(a), text(b))));
    });
  }

  table.closest(".table").querySelector("input[type=search]")?.addEventListener("input", (event) => {
    const wanted = event.target.value.toLowerCase();
    for (const row of body.rows) row.hidden = !row.textContent.toLowerCase().includes(wanted);
  });
}
