// The Review view: a stored run, its brief, and its comparison with another.

import { attempt, byId, call, h, show, token } from "./common.js";
import { FieldMap } from "./field-map.js";
import { goOn, RunPanel, verdictBox } from "./run-panel.js";

const LIST_EVERY = 3000;

export class ReviewView {
  #runs = [];
  #listed = -Infinity;
  #writing = false;
  #brief = null;

  constructor(page) {
    this.page = page;
    this.panel = new RunPanel(page, false);
    this.comparison = new Comparison();
    this.empty = h("div.card.empty", "There is no run under runs/, or beside the session. To open one: nsmeas console RUN");
    byId("review").append(this.panel.element, this.comparison.element, this.empty);
    for (const which of ["first", "second"]) {
      byId(which).addEventListener("change", (event) => {
        sessionStorage[which] = event.target.value;
        dispatchEvent(new Event("acted"));
      });
    }
    addEventListener("hashchange", () => (this.#listed = -Infinity));
  }

  get #news() {
    return this.comparison.element.hidden ? this.panel.news : this.comparison.news;
  }

  get mode() {
    return this.#news && (this.#news.simulated ? "simulated" : this.#news.status === "running" ? "real" : "measured");
  }

  get eut() {
    return this.#news?.eut;
  }

  get elsewhere() {
    return this.panel.elsewhere;
  }

  async refresh() {
    if (performance.now() - this.#listed > LIST_EVERY) {
      this.#listed = performance.now();
      this.#runs = (await call("runs")).runs;
    }
    const known = (id) => this.#runs.find((run) => run.id === id)?.id;
    const { job, opened } = this.page.state;
    const first = known(sessionStorage.first) ?? known(job?.run) ?? known(opened) ?? this.#runs[0]?.id ?? null;
    const second = known(sessionStorage.second) ?? null;
    const options = (chosen) =>
      this.#runs.map(({ id, name, date, running }) =>
        h("option", { value: id, selected: id === chosen }, `${name} · ${running ? "running" : date}`),
      );
    const listed = this.#runs.map((run) => [run.id, run.running]);
    show(byId("first"), [listed, first], () => options(first));
    show(byId("second"), [listed, second], () => [h("option", { value: "" }, "Nothing"), options(second)]);
    this.empty.hidden = Boolean(first);
    this.comparison.element.hidden = !second;
    try {
      await this.panel.refresh(second ? null : first);
      if (second) await this.comparison.refresh([first, second]);
    } finally {
      this.#showTools(first);
    }
  }

  #showTools(run) {
    const { news, summary } = this.panel;
    const resumable = news && news.status !== "running" && !this.page.busy && (news.status === "interrupted" || summary?.resumable);
    show(byId("review-tools"), [run, Boolean(news), resumable, this.#writing], () =>
      news && [
        resumable && h("button", { onclick: () => goOn(run, news) }, news.dry ? "Resume dry run" : "Resume real run"),
        h("button.primary", { onclick: () => this.#write(run), disabled: this.#writing }, this.#writing ? "Writing the brief…" : "Download the brief"),
      ],
    );
    // The links are offered only while the files are of the run as it stands.
    const brief = this.#brief?.run === run && this.#brief.stamp === news?.stamp && this.#brief;
    byId("brief").hidden = !brief;
    show(byId("brief"), brief, () =>
      brief && [
        h("p", h("b", `Before you sign, read the sheet: it has ${brief.open_items} open item${brief.open_items === 1 ? "" : "s"}.`),
          Object.entries(brief.files).map(([name, title]) => link(run, name, title))),
        brief.warnings.map((warning) => h("p.problem", warning)),
      ],
    );
  }

  async #write(run) {
    const { stamp } = this.panel.news;
    this.#writing = true;
    this.#showTools(run);
    const written = await attempt("brief", { run });
    this.#writing = false;
    this.#brief = written && { ...written, run, stamp };
    if (written) link(run, "brief.pdf").click();
  }
}

const link = (run, name, title) => h("a", { href: `/runs/${run}/${name}?token=${token}`, download: name }, title);

class Comparison {
  #compared = null;
  #row = 0;

  constructor() {
    this.maps = [new FieldMap(), new FieldMap()];
    this.heads = [h("div"), h("div")];
    this.table = h("div.scroll");
    const side = (n) => h("div.card", this.heads[n], this.maps[n].element);
    this.element = h("div.panel.comparison", side(0), side(1), h("div.card", h("h2", "Change from A to B"), this.table));
  }

  async refresh(runs) {
    if (String(runs) !== String(this.#compared?.ids)) {
      [this.#compared, this.#row] = [null, 0];
      this.#show();
    }
    const tasks = this.#compared?.rows[this.#row]?.tasks ?? [null, null];
    const both = await Promise.all(
      this.maps.map(({ shown, have }, n) => call("follow", { run: runs[n], task: tasks[n], shown, have })),
    );
    this.news = both.find((news) => news.simulated) ?? both[0];
    const stamps = String(both.map((news) => (news.status === "running" ? news.status : news.stamp)));
    if (stamps !== this.#compared?.stamps) {
      this.#compared = { ...(await call("compare", { first: runs[0], second: runs[1] })), ids: runs, stamps };
      dispatchEvent(new Event("acted"));
    }
    this.maps.forEach((map, n) => {
      map.element.style.visibility = tasks[n] ? "" : "hidden";
      map.take(runs[n], both[n].map);
    });
    const highest = Math.max(...this.maps.map((map, n) => (tasks[n] ? map.highest : 0)));
    for (const map of this.maps) map.scaleTo(highest);
    this.#show();
  }

  #show() {
    const compared = this.#compared;
    this.heads.forEach((head, n) => {
      const run = compared?.runs[n];
      show(head, run ?? null, () => run && [h("h2", `Run ${"AB"[n]}`, h("small", run.name)), verdictBox(run)]);
    });
    const row = (each, n) => [
      each.condition !== compared.rows[n - 1]?.condition && h("tr", h("th", { colspan: 4 }, each.condition)),
      h(
        `tr.result${n === this.#row ? ".shown" : ""}`,
        { onclick: () => ((this.#row = n), dispatchEvent(new Event("acted"))) },
        h("td", `${each.side}, ${each.field}`, h("small.caveat", each.remarks)),
        each.ratios.map((ratio) => h("td.number", ratio)),
        h("td.number", h("b", each.change)),
      ),
    ];
    const heads = [h("th", "Side"), ["Ratio A", "Ratio B", "dB"].map((text) => h("th.number", text))];
    show(this.table, [compared?.rows, this.#row], () =>
      compared
        ? [h("table", h("thead", h("tr", heads)), h("tbody", compared.rows.map(row))), h("p.quiet", "Both maps have one colour scale.")]
        : h("p.quiet", "Reading the runs…"),
    );
  }
}
