function render({ model, el }) {
  const { name, layout, reply } = model.get("opening");
  const waiting = new Map();
  const receive = (message) => {
    waiting.get(message.id)?.(message);
    waiting.delete(message.id);
  };
  const send = (request) =>
    new Promise((resolve) => {
      const id = `${Math.random()}`;
      waiting.set(id, resolve);
      model.send({ ...request, id });
    });
  model.on("msg:custom", receive);
  el.innerHTML = `<style>.lsm-still.${name} { display: none; }</style>${layout}`;
  el.dataset.lmSuppressShortcuts = "true"; // else JupyterLab takes y and the digits for itself
  const unmount = llmJudgeLsmMount(el, send, reply, el);
  return () => {
    model.off("msg:custom", receive);
    unmount();
  };
}

export default { render };
