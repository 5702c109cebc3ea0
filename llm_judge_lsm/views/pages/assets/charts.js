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
