// Jogging, teaching the origin, the instruments and the live reading. The server decides, and may refuse, each one.

import { alertOf, attempt, byId, call, h, pause, segments, show } from "./common.js";
import { TracePlot } from "./plots.js";

const xyz = (point) => point.map((value) => value.toFixed(1)).join(", ");

export class HandControls {
  #step = 0.001;
  #gauge = "10";
  #acting = false;

  // A live reading would take the bench again at once.
  constructor(page, endLiveReading) {
    this.page = page;
    this.release = () => endLiveReading().then(() => attempt("let_go"));
  }

  async #act(action, values) {
    if (this.#acting) return;
    this.#acting = true;
    byId("setup").classList.add("acting");
    const answer = await attempt("by_hand", { dry: this.page.dry, action, values });
    this.#acting = false;
    byId("setup").classList.remove("acting");
    if (answer?.message) alertOf("origin", "plain", answer.message);
  }

  #button(kind, text, action, values, disabled) {
    return h(kind, { onclick: () => this.#act(action, values), disabled }, text);
  }

  refresh(session, disabled) {
    const { hand } = this.page.state;
    const unhomed = disabled || !hand.position;
    byId("jog").hidden = byId("teach").hidden = !session.motorised;
    if (!this.readout) {
      [this.tools, this.readout, this.pad] = [h("span.tools"), h("div.readout"), h("div")];
      byId("jog").append(h("h2", "Probe", this.tools), this.readout, this.pad);
    }
    show(this.tools, [disabled, unhomed], () => [
      this.#button("button", "Home", "home", {}, disabled),
      this.#button("button", "Park", "park", {}, unhomed),
    ]);
    show(this.readout, hand.position ?? null, () => [
      ["x", "y", "z"].map((axis, n) => h("div", h("small", axis), h("b", hand.position?.eut[n].toFixed(1) ?? "–"))),
      h("p.quiet", hand.position ? `mm from the origin. The tip is ${hand.position.gap}.` : "Home the positioner to jog it."),
    ]);
    show(this.pad, [unhomed, this.#step], () => this.#pad(hand, unhomed));
    show(byId("teach"), [hand.teaching, unhomed], () => this.#teach(hand, unhomed));
    show(byId("instruments"), [session.instruments, hand.instruments, hand.held, disabled], () => this.#instruments(session, hand, disabled));
  }

  #pad(hand, disabled) {
    const key = (text, axis, way) =>
      this.#button(`button.${text.toLowerCase()}`, [text, h("small", `${way > 0 ? "+" : "−"}${axis}`)], "jog", { axis, step: way * this.#step }, disabled);
    const choose = (step) => ((this.#step = step), dispatchEvent(new Event("acted")));
    return [
      segments(hand.steps, this.#step, choose),
      h("div.pad", key("Back", "y", 1), key("Left", "x", -1), key("Right", "x", 1), key("Front", "y", -1), key("Up", "z", 1), key("Down", "z", -1)),
    ];
  }

  #teach({ teaching }, disabled) {
    if (!teaching) {
      const gauge = h("input", { type: "number", min: 0, step: "any", value: this.#gauge, oninput: () => (this.#gauge = gauge.value) });
      const begin = () => this.#act("begin_teaching", { gauge: Number(gauge.value) / 1000 });
      return [
        h("h2", "Origin"),
        h("div.tools", h("label.choice", "Gauge block", gauge, "mm"), h("button", { onclick: begin, disabled }, "Teach")),
      ];
    }
    const face = teaching.next_face;
    return [
      h("h2", "Origin", h("span.tools", this.#button("button", "Cancel", "cancel_teaching"))),
      h("p", teaching.instruction),
      face &&
        h("div.tools.even",
          this.#button("button", `Go near the ${face}`, "approach", { face }, disabled),
          this.#button("button.primary", "The block fits", "touch", { face }, disabled)),
      teaching.notes.map((note) => h("p.warning", note)),
      teaching.touched.length > 0 && [
        h("p.quiet", `Touched: ${teaching.touched.join(", ")}. The origin is at ${xyz(teaching.origin)} mm, and was at ${xyz(teaching.stored)}.`),
        h("div.tools.even", this.#button(face ? "button" : "button.primary", "Save the origin", "save_origin")),
      ],
    ];
  }

  #instruments(session, hand, disabled) {
    const item = ({ role, driver, address, identity, problem, warnings = [] }) =>
      h(
        `li.${problem ? "down" : warnings.length ? "doubtful" : identity ? "up" : "untried"}`,
        { title: `${driver} ${address}` },
        h("b", role.replace("_", " ")),
        h("span", problem ?? identity ?? `${driver}, not tried`, warnings.map((warning) => h("p.warning", warning))),
      );
    const release = h("button", { onclick: this.release, title: "So that another window can use the bench" }, "Release");
    return [
      h("h2", "Instruments", h("span.tools", hand.held && release, this.#button("button", "Try all", "instruments", {}, disabled))),
      h("ul.instruments", (hand.instruments.length ? hand.instruments : (session.instruments ?? [])).map(item)),
    ];
  }
}

const IDLE = "Choose a field to see its level at the probe. Nothing moves.";

export class LiveReading {
  #field = null;
  #condition = null;
  #turn = 0;
  #asked = null;

  constructor(page) {
    this.page = page;
    this.trace = new TracePlot(IDLE);
    byId("live").append(this.trace.element);
    addEventListener("hashchange", () => this.end());
  }

  // A level that is no longer live is not left on the screen. The promise waits for the reading in hand.
  end() {
    this.#field = null;
    this.#turn++;
    this.trace.clear(IDLE);
    return Promise.allSettled([this.#asked]);
  }

  refresh({ fields = [], conditions = [] }, disabled) {
    if (this.#field && (disabled || this.dry !== this.page.dry)) this.end();
    if (!conditions.includes(this.#condition)) this.#condition = conditions[0];
    const onchange = (event) => (this.#condition = event.target.value);
    show(byId("live-tools"), [fields, conditions, this.#field, disabled], () => [
      conditions.length > 1 &&
        h("select", { "aria-label": "Condition", onchange }, conditions.map((value) => h("option", { value, selected: value === this.#condition }, value))),
      segments([[null, "Off"], ...fields.map((field) => [field, field])], this.#field, (field) => this.#watch(field), disabled),
    ]);
  }

  async #watch(field) {
    const ended = this.end();
    const turn = this.#turn;
    [this.#field, this.dry] = [field, this.page.dry];
    dispatchEvent(new Event("acted"));
    // Readings wait behind a move. A browser has six connections, and Stop must always find one free.
    await ended;
    while (field && turn === this.#turn) {
      try {
        const values = { field, condition: this.#condition };
        this.#asked = call("by_hand", { dry: this.dry, action: "read", values });
        const [trace] = await Promise.all([this.#asked, pause(400)]);
        if (turn === this.#turn) this.trace.show(trace);
      } catch (error) {
        if (turn !== this.#turn) return;
        this.end();
        alertOf("refusal", "bad", error.message);
      }
    }
  }
}
