async function send(request) {
  const response = await fetch(location.href, { method: "POST", body: JSON.stringify(request) }).catch(() => null);
  if (!response?.ok) {
    const stopped = !response || response.status === 403;
    const cause = stopped ? "judge-lsm has stopped. Run it again, and open the new address." : "See the terminal for the cause.";
    return { notice: `That did not go through: ${cause}` };
  }
  const reply = await response.json();
  if (reply.download) {
    const link = document.createElement("a");
    link.download = reply.download[0];
    link.href = URL.createObjectURL(new Blob([reply.download[1]], { type: "text/csv" }));
    link.click();
  }
  return reply;
}

// Each entry of the history holds the state of its page, which so outlasts Back, Forward and a reload.
const remember = (state, isNewPlace) => history[isNewPlace ? "pushState" : "replaceState"](state, "");
const mounted = llmJudgeLsmMount(document.querySelector("main"), send, { state: history.state }, document, remember);
addEventListener("popstate", (event) => mounted.open(event.state ?? {}));
