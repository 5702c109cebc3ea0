// Sends the state of the controls, and puts the HTML that comes back in its places.
// `remember` is told of each state, and whether it is a new place that Back should return from.
globalThis.llmJudgeLsmMount = (root, send, opening, keyboard, remember = () => {}) => {
  const ONE_GESTURE = 250; // ms: a second answer within it is a bounce, as nobody has read the next item
  const TOO_QUICK = "The second of two quick presses was ignored, as its item had not been seen.";
  const PLACES = ["tab", "criterion", "run"];
  const sources = new WeakMap();
  const undoings = new Map();
  const notice = root.appendChild(Object.assign(document.createElement("p"), { className: "notice", role: "status" }));
  let state = opening.state ?? {};
  let queue = Promise.resolve();
  let latest = 0;
  let lastAction = -Infinity;
  let catchingUp = false;
  let behind = false;

  // A block that has not changed stays, with its charts, its open folds and its order.
  function put(part, html) {
    const place = root.querySelector(`[data-part="${part}"]`);
    if (sources.get(place) === html) return;
    sources.set(place, html);
    const blocksIn = (node) => [...node.querySelectorAll(":scope > .lsm > .block")];
    const old = new Map(blocksIn(place).map((block) => [sources.get(block), block]));
    const focused = place.contains(document.activeElement) ? document.activeElement : null;
    const fresh = Object.assign(document.createElement("div"), { innerHTML: html });
    for (const block of blocksIn(fresh)) {
      const source = block.outerHTML;
      if (old.has(source)) block.replaceWith(old.get(source));
      else undoings.set(block, globalThis.llmJudgeLsmEnliven?.(block));
      sources.set(block, source);
      old.delete(source);
    }
    for (const input of fresh.querySelectorAll("input")) if (input.name === focused?.name) input.replaceWith(focused);
    place.style.minHeight = part === "view" ? `${place.clientHeight}px` : ""; // no jump while the charts are drawn
    setTimeout(() => (place.style.minHeight = ""), 400);
    place.replaceChildren(...fresh.childNodes);
    for (const [block, undo] of undoings) if (!root.contains(block)) undoings.delete(block) && undo?.();
    if (focused) {
      const twin = (node) => node.name === focused.name && (node.name || node.textContent === focused.textContent);
      ([...place.querySelectorAll("input, select, button")].find(twin) ?? root).focus({ preventScroll: true });
    }
  }

  function show(reply) {
    const moved = reply.state && state.item !== reply.state.item && state.item !== undefined;
    state = reply.state ?? state;
    Object.entries(reply.parts ?? {}).forEach(([part, html]) => put(part, html));
    for (const control of root.querySelectorAll("[name]")) {
      if (control !== document.activeElement || control.tagName === "SELECT") control.value = state[control.name] ?? "";
    }
    if (moved && root.getBoundingClientRect().top < 0) root.scrollIntoView();
  }

  const inputs = () => [...root.querySelectorAll("input[name]")];
  const texts = () => new Map(inputs().map((input) => [input.name, input.value]));

  // A reply knows nothing of what was typed while it was on its way.
  function showKeepingEdits(reply, sent) {
    const edited = new Map([...texts()].filter(([name, text]) => sent.has(name) && sent.get(name) !== text));
    show(reply);
    for (const input of inputs()) if (edited.has(input.name) && input !== document.activeElement) input.value = edited.get(input.name);
  }

  function ask(sets = {}, action = "") {
    const typed = texts();
    const moves = PLACES.some((name) => name in sets && sets[name] !== state[name]);
    state = { ...state, ...Object.fromEntries(typed), page: "", ...sets };
    if (moves) remember(state, true);
    request(action, typed);
  }

  function open(earlier) {
    if (root.contains(document.activeElement)) root.focus({ preventScroll: true }); // a field in use keeps its text
    state = earlier;
    request("", texts());
  }

  function request(action, typed) {
    const turn = ++latest;
    const message = { action, state };
    root.ariaBusy = "true";
    queue = queue.then(async () => {
      if (turn !== latest && !action) return; // a later request has it all
      const reply = await send(message);
      notice.textContent = reply.notice ?? "";
      if (reply.notice) notice.scrollIntoView({ block: "nearest" });
      if (turn !== latest) return;
      showKeepingEdits(reply, typed);
      remember(state, false);
      root.ariaBusy = "false";
      catchUp();
    });
  }

  async function catchUp() {
    behind = true;
    if (catchingUp) return;
    for (catchingUp = true; behind; ) {
      behind = false;
      const reply = await send({ action: "catch up", state });
      Object.entries(reply.parts ?? {}).forEach(([part, html]) => put(part, html));
    }
    catchingUp = false;
  }

  function press(button, event) {
    if (button.dataset.set) return ask(JSON.parse(button.dataset.set));
    if (event.detail > 1 || event.timeStamp - lastAction < ONE_GESTURE) {
      if (button.dataset.key) queue = queue.then(() => (notice.textContent = TOO_QUICK));
      return;
    }
    lastAction = event.timeStamp;
    ask({ page: state.page ?? "" }, button.dataset.action);
  }

  function onKey(event) {
    if (event.target.matches("input")) {
      if (["Enter", "Escape"].includes(event.key) && !event.isComposing && event.target.type === "text") root.focus({ preventScroll: true });
      return;
    }
    if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("select")) return;
    const target = [...root.querySelectorAll("[data-key]")].find((node) => node.dataset.key === event.key.toLowerCase());
    if (!target) return;
    event.preventDefault();
    event.stopPropagation();
    if (target.matches("input")) target.focus();
    else if (!event.repeat) press(target, event);
  }

  root.classList.add("lsm-screen");
  root.tabIndex = -1;
  root.addEventListener("click", (event) => {
    const button = event.target.closest("[data-set], [data-action]");
    if (button?.matches("[data-key], .withheld *") && event.detail) root.focus({ preventScroll: true }); // else space, to scroll, would press it again
    if (button) press(button, event);
  });
  root.addEventListener("input", ({ target }) => target.matches("select, [data-live]") && ask({ [target.name]: target.value }));
  root.addEventListener("change", ({ target }) => target.matches("[data-when-done]") && ask());
  keyboard.addEventListener("keydown", onKey);
  show(opening);
  open(state);
  return { open, unmount: () => undoings.forEach((undo) => undo?.()) };
};
