// Draws every chart under `root` at the width that it has, and again when that changes. Returns its own undoing.
function drawCharts(root) {
  const drawn = new Map();
  const observer = new ResizeObserver((entries) => requestAnimationFrame(() => entries.forEach((e) => draw(e.target))));

  function draw(node) {
    const width = node.clientWidth;
    const before = drawn.get(node);
    if (!width || Math.abs(width - (before?.width ?? 0)) < 12) return;
    const spec = JSON.parse(node.dataset.spec);
    Object.assign(spec, { width, autosize: { type: "fit-x", contains: "padding" } });
    spec.params.find((param) => param.name === "name_length").value = Math.min(60, Math.round(width / 16));
    const ready = Promise.resolve(before?.ready).then((old) => {
      old?.finalize();
      return vegaEmbed(node, spec, { actions: false, renderer: "svg" });
    });
    drawn.set(node, { width, ready });
  }

  root.querySelectorAll(".chart").forEach((node) => observer.observe(node));
  return () => {
    observer.disconnect();
    drawn.forEach(({ ready }) => ready.then((chart) => chart.finalize()));
  };
}

// Sorts by the number that a cell starts with, or else by its text. A second click turns the order round.
function sortBy(heading) {
  const column = heading.cellIndex;
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  const text = (row) => row.cells[column].textContent.trim();
  const number = (row) => parseFloat(text(row).replace(/^(over|under) |[,$]/g, ""));
  const body = heading.closest("table").tBodies[0];
  const numeric = column > 0 && [...body.rows].some((row) => !isNaN(number(row)));
  const order = (a, b) =>
    numeric
      ? isNaN(number(a)) - isNaN(number(b)) || sign * (number(a) - number(b))
      : sign * text(a).localeCompare(text(b), undefined, { numeric: true });
  body.append(...[...body.rows].sort(order));
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
}

globalThis.llmJudgeLsmEnliven = (root) => {
  root.querySelectorAll(".sortable th").forEach((heading) => {
    heading.tabIndex = 0;
    heading.onclick = () => sortBy(heading);
    heading.onkeydown = (event) => event.key === "Enter" && sortBy(heading);
  });
  return drawCharts(root);
};
