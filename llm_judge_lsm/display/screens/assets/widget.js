const GRACE = 1000; // ms by which a reply may trail the news that the kernel is idle

// JupyterLab would take y, the digits and the like for itself. It keeps saving, running the cell and its other chords.
function isForJupyter(event) {
  const isChord = event.ctrlKey || event.metaKey || event.altKey;
  if (event.key === "Enter") return isChord || event.shiftKey;
  return isChord && (!event.target.matches("input") || event.key.toLowerCase() === "s");
}

function render({ model, el }) {
  const { name, layout, reply } = model.get("opening");
  const waiting = new Map();
  const receive = (message) => {
    waiting.get(message.id)?.resolve(message);
    waiting.delete(message.id);
  };
  const giveUp = (id) => {
    const isAnAnswer = waiting.get(id)?.action && el.querySelector("[data-key]");
    receive({ id, notice: `${isAnAnswer ? "Not saved" : "Python has lost this page"}. Run this cell again.` });
  };
  const send = (request) =>
    new Promise((resolve) => {
      const id = `${Math.random()}`;
      waiting.set(id, { resolve, action: request.action });
      // A kernel that has restarted goes through the message and says nothing. Only the slow replies come later.
      const status = ({ content }) => {
        if (content.execution_state === "idle" && request.action !== "catch up") setTimeout(giveUp, GRACE, id);
      };
      try {
        model.send({ ...request, id }, { iopub: { status } });
      } catch {
        giveUp(id);
      }
    });
  const giveUpAll = () => [...waiting.keys()].forEach(giveUp);
  const shareKeys = (event) => el.contains(event.target) && el.toggleAttribute("data-lm-suppress-shortcuts", !isForJupyter(event));
  model.on("msg:custom", receive);
  model.on("comm_live_update", giveUpAll);
  addEventListener("keydown", shareKeys, true);
  el.innerHTML = `<style>.lsm-still.${name} { display: none; }</style>${layout}`;
  const { unmount } = llmJudgeLsmMount(el, send, reply, el);
  return () => {
    model.off("msg:custom", receive);
    model.off("comm_live_update", giveUpAll);
    removeEventListener("keydown", shareKeys, true);
    unmount();
  };
}

export default { render };
