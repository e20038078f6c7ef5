// Whether the runs are alive, and on a served page, following them.

const DATA_MS = 1000, STATES_MS = 2000;
const STATE_WORDS = { running: "Running", dead: "Killed, or its machine went down", waiting: "Waiting for results", done: "Finished", interrupted: "Interrupted", failed: "Failed" };
const connection = { isLive: false, isLost: false, states: {} };

function showStatus(problem) {
  const runs = problem.sources.filter(source => connection.states[source.path]), states = runs.map(source => connection.states[source.path]);
  const state = Object.keys(STATE_WORDS).find(own => own !== "done" && states.includes(own)) ?? states[0];
  const { left, next } = runs[states.indexOf(state)]?.outlook ?? {}, count = states.filter(own => own === state).length;
  const words = [
    state === "running" && !connection.isLive ? "Was running when this page was made" : STATE_WORDS[state] ?? state,
    runs.length > 1 ? `${count} of ${runs.length} runs` : state === "running" && connection.isLive && left && `about ${left} left`,
  ];
  byId("status").className = `status ${connection.isLost ? "lost" : state}`;
  const text = connection.isLost ? "No connection to pisa view; trying again" : words.filter(Boolean).join(" · ") || (connection.isLive ? "Live" : "");
  if (byId("status").textContent !== text) fill(byId("status"), text);
  const advice = !connection.isLost && next && !["running", "done"].includes(state) ? `To go on: ${next}` : "";
  if (byId("advice").textContent !== advice) fill(byId("advice"), advice);
}

/** Asks for ever, so a server that is started again on the same port is found again. */
async function poll(pause, ask, onChange) {
  for (;;) {
    const answer = await ask().then(found => ({ found }), () => null);
    connection.isLost = !answer;
    await onChange(answer?.found);
    await new Promise(resolve => setTimeout(resolve, pause));
  }
}

async function fetched(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(response.statusText);
  return response;
}

/** `onData` gets fresh data, but not while the user drags or types; `onStatus` is called at each answer. */
function follow(version, onData, onStatus) {
  let isDragging = false, isTyping = false;
  for (const [name, value] of [["pointerdown", true], ["pointerup", false], ["pointercancel", false]]) addEventListener(name, () => { isDragging = value; }, true);
  for (const [name, value] of [["input", true], ["change", false], ["focusout", false]]) byId("sliders").addEventListener(name, () => { isTyping = value; });
  poll(STATES_MS, async () => (await fetched("/states")).json(), states => { Object.assign(connection.states, states); onStatus(); });
  poll(DATA_MS, async () => await (await fetched("/version")).text() !== version && (await fetched("/data")).json(), async fresh => {
    if (fresh && !isDragging && !isTyping) {
      version = fresh.version;
      await onData(fresh);
    }
    onStatus();
  });
}
