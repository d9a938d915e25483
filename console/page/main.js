// The frame: the views, the mode, Stop, and the loop that asks the server how things stand.

import { alertOf, attempt, byId, call, h, pause, Refusal, show } from "./common.js";
import { showPrompt } from "./prompt.js";
import { ReviewView } from "./review.js";
import { RunView } from "./run.js";
import { SetUpView } from "./setup.js";

const EVERY = 700;
const PATIENCE = 10000;
const MODES = {
  dry: ["Dry run", "Simulated. Nothing moves."],
  simulated: ["Simulated", "Not a real EUT."],
  real: ["Real bench", "The probe can move."],
  measured: ["Measured", "On a real bench."],
};

const page = {
  state: null,
  get busy() {
    return Boolean(this.state.job && !this.state.job.outcome);
  },
  get dry() {
    if (this.busy) return this.state.job.dry;
    if (this.state.hand.held) return this.state.hand.dry;
    return this.state.dry_only || (sessionStorage.dry ?? String(this.state.job?.dry)) === "true";
  },
};
const views = { setup: new SetUpView(page), run: new RunView(page), review: new ReviewView(page) };
const current = () => (Object.hasOwn(views, location.hash.slice(1)) ? location.hash.slice(1) : null);

function showMode() {
  // What the bench is doing matters more than what is being looked at.
  const view = views[current()];
  const bench = page.dry ? "dry" : "real";
  const mode = page.busy ? bench : (view.mode ?? bench);
  document.body.dataset.mode = mode;
  show(byId("mode"), mode, () => [h("b", MODES[mode][0]), h("span", MODES[mode][1])]);
  byId("eut").textContent = view.eut ?? "";
  document.title = `${page.state.prompt ? "Your turn · " : ""}${MODES[mode][0]} · nsmeas`;
  byId("stop").textContent = page.state.job?.stopping ? "Stopping…" : "Stop";
}

function showOutcome() {
  const { job } = page.state;
  const outcome = job?.id !== sessionStorage.closed && job?.outcome;
  alertOf("outcome", outcome?.tone, outcome?.text, outcome?.lines, () => (sessionStorage.closed = job.id));
}

function showLost(why) {
  document.body.classList.add("lost");
  alertOf("lost", "bad", "The console does not answer, so this page is out of date and its Stop does nothing.", [why], null);
}

async function refresh() {
  const silence = setTimeout(showLost, PATIENCE, "Look at its terminal.");
  try {
    page.state = await call("state");
  } catch (error) {
    return showLost(error instanceof TypeError ? "Look at its terminal." : error.message);
  } finally {
    clearTimeout(silence);
  }
  alertOf("lost");
  document.body.classList.remove("lost");
  if (!current()) {
    const first = page.busy && page.state.job.kind === "run" ? "run" : page.state.opened ? "review" : "setup";
    history.replaceState(null, "", `#${first}`);
  }
  for (const name in views) {
    byId(name).hidden = name !== current();
    document.querySelector(`nav a[href="#${name}"]`).classList.toggle("current", name === current());
  }
  showPrompt(page.state.prompt);
  showOutcome();
  showMode();
  try {
    await views[current()].refresh();
    alertOf("view");
  } catch (error) {
    alertOf("view", "bad", error.message, [], null);
    if (!(error instanceof Refusal)) console.error(error);
  }
  showMode();
}

byId("stop").addEventListener("click", async () => {
  const watched = page.state && !page.busy ? views[current()]?.elsewhere : null;
  const stopping = attempt("stop", { watched });
  views.setup.live.end();
  byId("question").hidden = true;
  const idle = page.state && !page.busy && !page.state.hand.held;
  if (!(await stopping)) return;
  if (watched) alertOf("refusal", "open", "The other window was asked to stop. If it waits at a prompt, press Ctrl-C there.");
  else if (idle) alertOf("refusal", "open", "This console had nothing to stop. To stop another window's run, watch it under Run.");
});

let wake = () => {};
for (const event of ["hashchange", "acted", "visibilitychange"]) addEventListener(event, () => wake());
for (;;) {
  const woken = new Promise((resolve) => (wake = resolve));
  await Promise.all([Promise.race([woken, pause(EVERY)]), refresh()]);
}
