// The Run view: the run that this console carries out, or else one that is going on elsewhere.

import { byId, call, h, show } from "./common.js";
import { modeChoice, startButtons } from "./launch.js";
import { goOn, RunPanel } from "./run-panel.js";

const LOOK_EVERY = 3000;
const DOING = { run: "Connecting and homing…", check: "The system check is under way.", walk: "The walk is under way." };

export class RunView {
  #watched = null;
  #looked = -Infinity;
  #job = null;

  constructor(page) {
    this.page = page;
    this.panel = new RunPanel(page, true);
    this.empty = h("div.card.empty", "The field map, the spectrum and the results appear here once a run starts.");
    [this.words, this.bar, this.tools] = [h("div.words"), h("progress", { max: 1 }), h("div.tools")];
    this.notices = h("div.card.notices");
    byId("run-strip").append(h("div.outlook", this.words, this.bar), this.tools);
    byId("run").append(this.notices, this.panel.element, this.empty);
  }

  get mode() {
    return this.elsewhere && (this.panel.news.dry ? "dry" : "real");
  }

  get eut() {
    return this.panel.news?.eut;
  }

  get elsewhere() {
    return this.panel.elsewhere;
  }

  async #chosen() {
    const { job, opened } = this.page.state;
    if (job?.id !== this.#job || this.page.busy) [this.#job, this.#watched] = [job?.id, null];
    if (this.page.busy) return job.run;
    if (performance.now() - this.#looked > LOOK_EVERY && !this.elsewhere) {
      this.#looked = performance.now();
      this.#watched = (await call("runs")).runs.find((run) => run.running)?.id ?? this.#watched;
    }
    // An older run's verdict must not stand in for that of a run that failed to start.
    return this.#watched ?? (job?.kind === "run" ? job.run : opened);
  }

  async refresh() {
    const { page, panel } = this;
    const run = await this.#chosen();
    this.empty.hidden = Boolean(run);
    await panel.refresh(run);
    const { news, summary } = panel;
    const { job } = page.state;
    const running = page.busy || this.elsewhere;
    const progress = running && (news?.progress ?? (page.busy && job.kind === "check" ? job.progress : null));
    this.bar.hidden = !running;
    this.bar.value = progress?.fraction ?? 0;

    const words = this.#words(progress);
    show(this.words, words, () => [h("b", words[0]), h("span.quiet", words[1]), h("b.left", words[2])]);
    const resumable = news && news.status !== "running" && (news.status === "interrupted" || summary?.resumable);
    show(this.tools, [running, page.dry, run, resumable, this.elsewhere, Boolean(news)], () => {
      if (running) return this.elsewhere && h("span.elsewhere", "Another window runs this, and shows its prompts.");
      const review = () => ((sessionStorage.first = run), (location.hash = "review"));
      return [
        resumable && h("button.primary", { onclick: () => goOn(run, news) }, news.dry ? "Resume dry run" : "Resume real run"),
        news && h("button", { onclick: review }, "Review"),
        h("span.rule"),
        modeChoice(page),
        startButtons(page),
      ];
    });
    const notices = job?.run === run ? (job?.notices ?? []) : [];
    this.notices.hidden = !notices.length;
    show(this.notices, notices, () => [...notices].reverse().map((notice) => h("p", notice)));
  }

  #words(progress) {
    const { news } = this.panel;
    if (progress) {
      const highest = news && progress.ratio ? `, ratio up to ${progress.ratio}` : "";
      return [progress.place, `${progress.points} reading${progress.points === 1 ? "" : "s"}${highest}`, `${progress.left} of bench time left`];
    }
    if (this.page.state.prompt) return ["Waiting for you."];
    if (this.page.busy) return [DOING[this.page.state.job.kind]];
    if (!news) return ["Nothing is running."];
    return [{ running: "Running", interrupted: "Stopped", finished: "Finished" }[news.status], news.name];
  }
}
