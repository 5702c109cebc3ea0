function render({ model, el }) {
  const show = () => (el.innerHTML = model.get("html"));
  model.on("change:html", show);
  show();
  el.tabIndex = 0;
  el.classList.add("lsm-keys");
  el.dataset.lmSuppressShortcuts = "true"; // else JupyterLab takes y and the digits for itself
  el.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.repeat || event.key.length > 1) return;
    event.preventDefault();
    event.stopPropagation();
    model.send({ key: event.key.toLowerCase() });
  });
  const keepFocus = (event) => {
    if (event.target.closest?.("button")?.closest(".lsm-labelling")?.contains(el)) el.focus({ preventScroll: true });
  };
  document.addEventListener("click", keepFocus);
  return () => document.removeEventListener("click", keepFocus);
}

export default { render };
