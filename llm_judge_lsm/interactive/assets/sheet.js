globalThis.llmJudgeLsmSheet = ({ model, el }) => {
  let undo = () => {};
  const show = () => {
    undo();
    el.style.minHeight = `${el.clientHeight}px`; // so that the notebook does not jump while the charts are drawn
    el.innerHTML = model.get("html");
    undo = drawCharts(el);
    setTimeout(() => (el.style.minHeight = ""), 500);
  };
  model.on("change:html", show);
  show();
  return () => undo();
};
