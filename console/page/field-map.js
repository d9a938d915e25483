// The map of one surface. It grows as points arrive, and a click picks the nearest.

import { call, h } from "./common.js";
import { field, figure, INK } from "./plots.js";

const WASH_EVERY = 1700;
const SHADES = [[255, 252, 214], [254, 217, 118], [253, 141, 60], [227, 26, 28], [110, 0, 38]];
const PALETTE = Array.from({ length: 64 }, (_, n) => {
  const at = (n / 64) * (SHADES.length - 1);
  const [from, to] = [SHADES[Math.floor(at)], SHADES[Math.floor(at) + 1]];
  return `rgb(${from.map((value, channel) => Math.round(value + (to[channel] - value) * (at % 1)))})`;
});

export class FieldMap {
  shown = "";
  have = 0;
  frame = null;
  highest = 0;
  #washed = null;
  #washing = -Infinity;
  #rested = -Infinity;

  constructor(onPick = () => {}) {
    this.onPick = onPick;
    this.area = h("div");
    this.caption = h("p.quiet");
    this.element = h("div.map", h("div.plot", this.area), this.caption);
  }

  // `news` holds the points that are new, or a `frame` and all the points of another map.
  take(run, { shown, have, frame, points }, rest = 0) {
    Object.assign(this, { shown, have });
    if (frame) this.#begin(frame);
    if (frame || points.id.length) this.#add(points);
    if (performance.now() - this.#rested >= rest) this.#wash(run);
  }

  #add(points) {
    const all = Object.fromEntries(Object.entries(this.points.data).map(([name, values]) => [name, [...values, ...points[name]]]));
    points.level.forEach((level, n) => {
      if (level < this.highest) return;
      this.highest = level;
      this.top = { u: [points.u[n]], v: [points.v[n]] };
    });
    this.dots.glyph.size = Math.max(2, Math.min(7, 90 / Math.sqrt(all.id.length || 1)));
    this.dots.glyph.line_alpha = all.id.length > 1500 ? 0 : 0.7;
    this.scaleTo(this.highest);
    this.points.data = all;
    this.peak.data = this.top;
    this.element.dataset.points = all.id.length;
  }

  // The colours between the points follow more slowly than the points.
  async #wash(run) {
    const { shown } = this;
    const wanted = this.points.data.id.length;
    if (wanted === this.#washed || performance.now() - this.#washing < WASH_EVERY) return;
    [this.#washed, this.#washing, this.#rested] = [wanted, Infinity, performance.now()];
    const { wash } = await call("wash", { run, task: this.frame.task }).catch(() => ({}));
    if (shown !== this.shown) return;
    this.#washing = performance.now();
    this.#paint(wash);
  }

  #paint(wash) {
    if (!wash) return (this.image.data = { image: [], x: [], y: [], dw: [], dh: [] });
    const levels = wash.levels.map((level) => level ?? NaN);
    const image = Bokeh.require("core/util/ndarray").ndarray(levels, { dtype: "float64", shape: [wash.size, wash.size] });
    const [x, y, dw, dh] = wash.box.map((value) => [value]);
    this.image.data = { image: [image], x, y, dw, dh };
  }

  scaleTo(level) {
    this.colours.high = Math.max(level, this.frame.least_scale);
  }

  mark(step) {
    if (!this.frame) return;
    const { id, u, v } = this.points.data;
    const n = id.indexOf(step);
    this.picked.data = n < 0 ? { u: [], v: [] } : { u: [u[n]], v: [v[n]] };
  }

  #begin(frame) {
    if (!this.frame) this.#make();
    Object.assign(this, { frame, highest: 0, top: { u: [], v: [] } });
    [this.#washed, this.#washing] = [null, -Infinity];
    this.#paint(null);
    this.plot.reset.emit();
    this.caption.textContent = frame.caption;
    [this.plot.xaxes[0].axis_label, this.plot.yaxes[0].axis_label] = frame.axes;
    this.bar.title = `RMS field (${frame.unit})`;
    const boxes = [frame.surface, ...frame.bodies];
    const [left, bottom, right, top] = [0, 1, 2, 3].map((side) => boxes.map((box) => box[side]));
    this.outlines.data = { left, bottom, right, top, colour: boxes.map((_, n) => (n ? INK : "#b8c0ca")) };
    this.points.data = { id: [], u: [], v: [], level: [] };
    this.picked.data = { u: [], v: [] };
  }

  #make() {
    const plot = (this.plot = figure({ match_aspect: true, x_axis_label: " ", y_axis_label: " " }));
    const source = (...names) => new Bokeh.ColumnDataSource({ data: Object.fromEntries(names.map((name) => [name, []])) });
    const fields = (...names) => Object.fromEntries(names.map((name) => [name, field(name)]));
    const at = { x: field("u"), y: field("v") };
    plot.x_range.range_padding = plot.y_range.range_padding = 0.06;
    this.colours = new Bokeh.LinearColorMapper({ palette: PALETTE, low: 0, high: 1, nan_color: "rgba(0, 0, 0, 0)" });
    this.image = source("image", "x", "y", "dw", "dh");
    plot.image({ ...fields("image", "x", "y", "dw", "dh"), color_mapper: this.colours, source: this.image });
    this.outlines = source("left", "bottom", "right", "top", "colour");
    const outline = { fill_color: null, line_color: field("colour"), line_dash: "dashed", line_width: 1.3 };
    plot.quad({ ...fields("left", "bottom", "right", "top"), ...outline, source: this.outlines });
    this.points = source("id", "u", "v", "level");
    const fill_color = { field: "level", transform: this.colours };
    this.dots = plot.scatter({ ...at, size: 9, fill_color, line_color: "#222", source: this.points });
    [this.peak, this.picked] = [source("u", "v"), source("u", "v")];
    plot.scatter({ ...at, marker: "cross", size: 20, line_color: "white", line_width: 2.5, source: this.peak });
    plot.scatter({ ...at, size: 20, fill_color: null, line_color: "#0b66d0", line_width: 3, source: this.picked });
    this.bar = new Bokeh.ColorBar({ color_mapper: this.colours, height: 10, padding: 4, title_text_font_style: "normal" });
    plot.add_layout(this.bar, "below");
    plot.on_event("tap", ({ x, y }) => this.#pick(x, y));
    Bokeh.Plotting.show(plot, this.area);
  }

  // Of several readings at one place, the last.
  #pick(x, y) {
    const { id, u, v } = this.points.data;
    const away = (n) => Math.hypot(u[n] - x, v[n] - y);
    if (id.length) this.onPick(id[id.reduce((best, _, n) => (away(n) <= away(best) ? n : best), 0)]);
  }
}
