// The Set up view: the session as its files now stand, the bench drawn, and the controls beside it.

import { attempt, byId, call, findingList, h, segments, show } from "./common.js";
import { drawing } from "./drawing.js";
import { HandControls, LiveReading } from "./hand.js";
import { modeChoice, startButtons } from "./launch.js";

export class SetUpView {
  #loaded = null;
  #frame = null;

  constructor(page) {
    this.page = page;
    this.controls = new HandControls(page, () => this.live.end());
    this.live = new LiveReading(page);
  }

  get eut() {
    return this.session?.eut;
  }

  async refresh() {
    const { page } = this;
    const wanted = `${page.state.files} ${page.dry} ${page.busy}`;
    if (wanted !== this.#loaded) {
      this.session = await call("set_up", { dry: page.dry });
      this.#loaded = wanted;
    }
    const { session } = this;
    const unusable = session.problems.length > 0;
    nameFile("session-file", session.file);
    nameFile("bench-file", session.bench ?? "");
    show(byId("plan"), session, () => (unusable ? problems(session) : plan(session)));
    const disabled = unusable || page.busy;
    const begin = (name) => () => (this.live.end(), attempt(name, { dry: page.dry }));
    show(byId("launch"), [page.dry, page.busy && page.state.job.kind, unusable, session.motorised], () => [
      page.busy && h("p.quiet", `The bench is busy with the ${{ check: "system check" }[page.state.job.kind] ?? page.state.job.kind}.`),
      h(
        "div.tools.even",
        session.motorised && h("button", { onclick: begin("walk"), disabled }, "Walk the corners"),
        h("button", { onclick: begin("system_check"), disabled }, "System check"),
      ),
      h("div.tools.even", modeChoice(page), startButtons(page, unusable)),
    ]);
    this.#draw();
    this.controls.refresh(session, disabled);
    this.live.refresh(session, disabled);
  }

  #draw() {
    const { position, teaching } = this.page.state.hand;
    const [whole, probe] = [this.session.drawing, position?.eut];
    const frame = this.#frame ?? (teaching ? "eut" : "surfaces");
    // The origin is taught on the bare EUT.
    const hidden = [teaching && "client", frame === "eut" && "surface"];
    const scene = whole && { ...whole, shapes: whole.shapes.filter((shape) => !hidden.includes(shape.kind)) };
    const choose = (value) => ((this.#frame = value), this.#draw());
    const frames = [["eut", "EUT"], ["surfaces", "Surfaces"], ["travel", this.session.motorised ? "Travel" : "All"]];
    show(byId("zoom"), [frame, frames], () => segments(frames, frame, choose));
    show(byId("bench-drawing"), [scene, probe, frame], () =>
      scene ? ["above", "front"].map((view) => drawing(scene, view, { frame, probe })) : h("p.quiet", "Mend the files to see the bench."),
    );
  }
}

function nameFile(id, path) {
  Object.assign(byId(id), { textContent: path.split(/[\\/]/).slice(-2).join("/"), title: path });
}

function problems(session) {
  return [
    h("div.outlook-line.bad", "These files cannot run. Mend them, and save: this page follows."),
    h("ul.findings", session.problems.map((problem) => h("li.blocks", h("span", problem)))),
  ];
}

function plan(session) {
  const blockers = session.findings.filter((finding) => finding.blocking).length;
  const row = (task, n) => [
    task.prompts.map((prompt) => h("tr.asks", h("td"), h("td", { colspan: 3 }, prompt))),
    h("tr", h("td.quiet", n + 1), h("td", task.label.replace(/ (?=.$)/, "\u00a0")), h("td.number", task.distance, task.fitted && h("small", `fitted to ${task.fitted}`)), h("td.number", task.time)),
  ];
  const prompts = session.tasks.flatMap((task) => task.prompts).length;
  return [
    blockers
      ? h("div.outlook-line.open", `This run cannot comply: ${blockers === 1 ? "1 finding blocks" : `${blockers} findings block`} it.`)
      : h("div.outlook-line", "Ready to run. Nothing in these files keeps the run from complying."),
    session.warnings.map((warning) => h("p.warning", warning)),
    findingList(session.findings),
    h("h3", `Plan: about ${session.duration}`, prompts > 0 && `, and ${prompts} prompt${prompts > 1 ? "s" : ""}`),
    h("table.plan", h("tbody", session.tasks.map(row))),
  ];
}
