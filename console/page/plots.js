// What the plots share, and the plot of one reading. They are drawn by BokehJS.

import { h, show } from "./common.js";

export const INK = "#1f3a5f";
const GREY = "#5b6775";
const COLOURS = { x: "#0072b2", y: "#d55e00", z: "#009e73" };
// The axis's title, and the factor from the server's unit.
const ACROSS = { spectrum: ["Frequency (kHz)", 1e-3], waveform: ["Time (µs)", 1e6], envelope: ["Time (s)", 1] };

export function figure(options) {
  Bokeh.set_log_level("warn");
  const plot = Bokeh.Plotting.figure({
    sizing_mode: "stretch_both",
    tools: "box_zoom,reset",
    toolbar_location: "right",
    outline_line_color: "#d9dee5",
    ...options,
  });
  plot.toolbar.logo = null;
  for (const axis of [...plot.xaxes, ...plot.yaxes]) {
    axis.setv({ axis_line_color: null, minor_tick_line_color: null, major_tick_line_color: "#b8c0ca" });
    axis.setv({ major_label_text_color: GREY, major_label_text_font_size: "12px" });
    axis.setv({ axis_label_text_color: GREY, axis_label_text_font_style: "normal" });
  }
  for (const grid of [...plot.xgrids, ...plot.ygrids]) grid.grid_line_color = "#edf0f3";
  return plot;
}

export const field = (name) => ({ field: name });

export class TracePlot {
  #plots = {};

  constructor(hint) {
    this.heading = h("div.reading", h("span.quiet", hint));
    this.area = h("div.plot");
    this.element = h("div.trace", this.heading, this.area);
  }

  clear(hint) {
    show(this.heading, hint, () => h("span.quiet", hint));
    for (const plot of Object.values(this.#plots)) plot.element.hidden = true;
  }

  show(trace) {
    const names = trace.lines.map((line) => line.name).filter((name) => name in COLOURS);
    show(this.heading, [trace.kind, trace.level, trace.caption, trace.problems, trace.notes, names], () => [
      h("b.level", trace.level),
      h("span.quiet", trace.caption),
      h(
        "span.key",
        names.map((name) => h("i", { style: `color: ${COLOURS[name]}` }, `— ${name}`)),
        trace.kind === "spectrum" && h("small.quiet", "- - - sensitivity"),
      ),
      trace.problems.map((problem) => h("p.problem", problem)),
      trace.notes?.map((note) => h("p.quiet", note)),
    ]);
    const [, factor] = ACROSS[trace.kind];
    const spectrum = trace.kind === "spectrum";
    const { plot, lines, marks, threshold } = (this.#plots[trace.kind] ??= this.#make(trace.kind));
    for (const [kind, each] of Object.entries(this.#plots)) each.element.hidden = kind !== trace.kind;
    plot.yaxes[0].axis_label = `${trace.kind === "waveform" ? "Field" : "RMS field"} (${trace.unit})`;
    const xs = trace.lines.map((line) => line.x.map((x) => x * factor));
    const ys = trace.lines.map((line) => line.y.map((y) => (y === null || (spectrum && y <= 0) ? NaN : y)));
    lines.data = { xs, ys, colour: trace.lines.map((line) => COLOURS[line.name] ?? INK) };
    if (!spectrum) return;
    const seen = trace.components.filter(([, level]) => level > 0);
    const x = seen.map(([frequency]) => frequency * factor);
    marks.data = { x, y: seen.map(([, level]) => level), fill: seen.map(([, , counted]) => (counted ? "#b3261e" : "white")) };
    const ends = xs.length ? xs.flatMap((each) => [each[0], each.at(-1)]) : [3, 1e4];
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    threshold.data = { x: [low, high], y: [trace.threshold, trace.threshold] };
    const within = high / low > 150 ? [1] : high / low > 4 ? [1, 2, 5] : [1, 1.2, 1.5, 2, 3, 4, 5, 6, 8];
    plot.xaxes[0].ticker.ticks = [1, 10, 100, 1e3, 1e4].flatMap((decade) => within.map((each) => each * decade));
  }

  #make(kind) {
    const type = kind === "spectrum" ? "log" : "linear";
    const plot = figure({ x_axis_type: type, y_axis_type: type, x_axis_label: ACROSS[kind][0], y_axis_label: " " });
    plot.x_range.range_padding = 0.04;
    if (kind === "spectrum") plot.xaxes[0].ticker = plot.xgrids[0].ticker = new Bokeh.FixedTicker();
    for (const axis of [...plot.xaxes, ...plot.yaxes]) axis.formatter = new Bokeh.NumeralTickFormatter({ format: "0.[000000]" });
    const source = (data) => new Bokeh.ColumnDataSource({ data });
    const [lines, marks, threshold] = [{ xs: [], ys: [], colour: [] }, { x: [], y: [], fill: [] }, { x: [], y: [] }].map(source);
    plot.multi_line({ xs: field("xs"), ys: field("ys"), line_color: field("colour"), line_width: 1.3, source: lines });
    plot.line({ x: field("x"), y: field("y"), line_color: GREY, line_dash: "dashed", source: threshold });
    plot.scatter({ x: field("x"), y: field("y"), size: 8, fill_color: field("fill"), line_color: INK, source: marks });
    const element = h("div");
    this.area.append(element);
    Bokeh.Plotting.show(plot, element);
    return { plot, lines, marks, threshold, element };
  }
}
