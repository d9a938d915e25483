// One run: its map, a reading, its results and its verdict. The Run and Review views each have one.

import { agreed, alertOf, attempt, call, findingList, h, show } from "./common.js";
import { FieldMap } from "./field-map.js";
import { TracePlot } from "./plots.js";

const READING_EVERY = 1700;
const SUMMARY_EVERY = 3000;
// A dry run never waits for an instrument, so all that the page asks for slows it. Only its points keep pace.
const DRY_EVERY = 5000;
const VERDICTS = {
  complies: ["Complies", ""],
  exceeds: ["Exceeds", "An assessment against the basic restrictions is due (4.4.2)."],
  incomplete: ["Incomplete", "This is not a pass."],
};

export function verdictBox({ verdict, status, simulated, ratio, bounds, beside }) {
  const open = status === "running" && verdict !== "exceeds";
  const [word, next] = open ? ["No verdict yet", ""] : VERDICTS[verdict];
  const total = status === "finished" ? "Total exposure ratio" : "Ratio so far";
  return h(
    `div.verdict.${open ? "open" : verdict}${simulated ? ".simulated" : ""}`,
    h("div", h("b", word), simulated && h("span.tag", "Simulated"), status === "interrupted" && h("span.tag", "Stopped")),
    h("p", ratio ? [`${total} `, h("b", ratio), bounds && ` (${bounds})`, ". "] : "Nothing is measured yet. ", next),
    beside.map((message) => h("p.problem", message)),
  );
}

export async function goOn(run, news, again = null) {
  const what = again ? `Measure ${again.replaceAll("/", ", ")} again?` : "Resume this run?";
  const text = "The positioner homes, and the probe moves. Check that the EUT is set up as it was, and that the bench is clear.";
  if (!news.dry && !(await agreed(what, text, again ? "Measure again" : "Resume"))) return;
  if (await attempt("resume", { run, again, prompts: sessionStorage.prompts !== "false" })) location.hash = "run";
}

export class RunPanel {
  run = null;
  #waiting = new Set();
  #asked = {};

  // A panel that `follows` shows the latest reading, and otherwise the worst.
  constructor(page, follows) {
    Object.assign(this, { page, follows });
    this.map = new FieldMap((step) => this.#choose(this.map.frame.task, step));
    this.trace = new TracePlot("");
    [this.chooser, this.verdict, this.table, this.findings] = [h("span.tools"), h("div"), h("div"), h("div.scroll")];
    [this.title, this.findingsTitle] = [h("h2"), h("h2")];
    this.element = h(
      "div.panel",
      h("div.card.tall", h("h2", "Field map", this.chooser), this.map.element),
      h("div.card", this.title, this.trace.element),
      h("div.card.tall.results", this.verdict, h("div.scroll", this.table)),
      h("div.card", this.findingsTitle, this.findings),
    );
  }

  // The run's id, if another process carries it out.
  get elsewhere() {
    return this.news?.elsewhere ? this.run : null;
  }

  #choose(task, step = null) {
    Object.assign(this, { task, step });
    dispatchEvent(new Event("acted"));
  }

  // The map never waits for these.
  #aside(name, rest, values, use) {
    if (this.#waiting.has(name) || performance.now() - this.#asked[name] < rest) return;
    this.#waiting.add(name);
    this.#asked[name] = performance.now();
    call(name, values)
      .then((answer) => values.run === this.run && (alertOf(name), use(answer)))
      .catch((error) => alertOf(name, "bad", error.message))
      .finally(() => this.#waiting.delete(name));
  }

  async refresh(run) {
    if (run !== this.run) {
      Object.assign(this, { run, news: null, summary: null, task: null, step: null, drawn: null });
      this.trace.clear("No reading yet.");
    }
    this.element.hidden = !(run && this.news);
    if (!run) return;
    const worst = this.summary?.results.reduce((a, b) => ((b.ratio ?? -1) > (a?.ratio ?? -1) ? b : a), null)?.task;
    const following = this.follows && !this.task && this.news?.status !== "finished";
    const task = this.task ?? (following ? null : (worst ?? null));
    const asked = { run, task, shown: this.map.shown, have: this.map.have };
    const news = (this.news = await call("follow", asked).catch((error) => {
      this.element.hidden = !(this.news = null);
      throw error;
    }));
    this.element.hidden = false;
    const spare = following && news.dry && news.status === "running" && !this.page.state.prompt ? DRY_EVERY : 0;
    this.map.take(run, news.map, spare);

    if (news.stamp !== this.summary?.stamp) {
      const rest = news.status === this.summary?.status ? spare || SUMMARY_EVERY : 0;
      this.#aside("summary", rest, { run }, (summary) => ((this.summary = summary), dispatchEvent(new Event("acted"))));
    }
    const own = this.summary?.tasks.find((each) => each.key === this.map.frame.task)?.worst;
    const step = this.step ?? (following ? news.latest : own);
    if (step && step !== this.drawn?.step) {
      this.#aside("reading", following ? spare || READING_EVERY : 0, { run, step }, (trace) => {
        this.drawn = trace;
        this.trace.show(trace);
        this.map.mark(trace.step);
      });
    } else if (!step) {
      this.drawn = null;
      this.trace.clear("No full reading yet. Pick a point on the map.");
    }
    const title = this.step ? "Picked point" : following ? "Latest reading" : "Highest full reading";
    show(this.title, [title, this.drawn?.label], () => [title, h("small", this.drawn?.label)]);
    this.#showSummary(following);
  }

  #showSummary(following) {
    const { news, summary } = this;
    const shown = this.map.frame.task;
    const tasks = summary?.tasks.map(({ key, label }) => [key, label]) ?? [[shown, this.map.frame.label]];
    const canFollow = this.follows && news.status === "running";
    show(this.chooser, [tasks, shown, following, canFollow], () => [
      canFollow && !following && h("button", { onclick: () => this.#choose(null) }, "Follow the run"),
      h(
        "select",
        { "aria-label": "Map", onchange: (event) => this.#choose(event.target.value) },
        tasks.map(([value, label]) => h("option", { value, selected: value === shown }, label)),
      ),
    ]);
    // A verdict is shown only for the run as it now stands.
    const fresh = summary && (summary.stamp === news.stamp || (summary.status === "running" && news.status === "running"));
    const facts = fresh && [summary.verdict, summary.status, summary.simulated, summary.ratio, summary.bounds, summary.beside];
    show(this.verdict, facts, () => (fresh ? verdictBox(summary) : h("div.verdict.open", h("b", "Reading the run…"))));
    const again = !this.follows && news.status !== "running" && !this.page.busy && (news.dry || !this.page.state.dry_only);
    show(this.table, [this.run, summary?.results, summary?.other_limits, shown, again], () =>
      summary && [this.#results(summary.results, shown, again), summary.other_limits.map((text) => h("p.quiet.other", text))],
    );
    show(this.findingsTitle, news.status, () => (news.status === "finished" ? "Findings" : "Findings so far"));
    show(this.findings, summary?.findings ?? null, () => summary && findingList(summary.findings, true));
  }

  #results(results, shown, again) {
    const row = (result, n) => [
      result.condition !== results[n - 1]?.condition && h("tr", h("th", { colspan: 4 }, result.condition)),
      h(
        `tr.result${result.task === shown ? ".shown" : ""}${result.valid ? "" : ".invalid"}${result.ratio > 1 ? ".over" : ""}`,
        { onclick: () => this.#choose(result.task), title: result.position && `At ${result.position} mm` },
        h("td", `${result.side},\u00a0${result.field}`, h("small.level-read", result.level)),
        h("td.number", h("b", result.ratio_text)),
        h("td.wide", gauge(result), h("small", result.remarks)),
        h("td", again && result.again && h("button", { onclick: () => goOn(this.run, this.news, result.again), title: "Measure this side again" }, "Again")),
      ),
    ];
    const heads = [h("th", "Side"), h("th.number", "Ratio"), h("th", "Against the limit"), h("th")];
    return h("table", h("thead", h("tr", heads)), h("tbody", results.map(row)));
  }
}

// The bar is the ratio, the band its bounds, and the tick the limit.
function gauge({ ratio, bounds }) {
  const at = (value) => `${Math.min(value / 1.25, 1) * 100}%`;
  if (ratio === null) return null;
  return h(
    `div.gauge${bounds[0] <= 1 && bounds[1] > 1 ? ".across" : ""}`,
    h("i.bar", { style: `width: ${at(ratio)}` }),
    h("i.band", { style: `left: ${at(bounds[0])}; right: calc(100% - ${at(bounds[1])})` }),
    h("i.limit", { style: `left: ${at(1)}` }),
  );
}
