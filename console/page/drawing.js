// The server's boxes, to scale: from above, from the front, or obliquely. Lengths are in millimetres.

import { h, svg } from "./common.js";

const VIEWS = {
  above: { flat: ([x, y]) => [x, -y], title: "From above", note: "x to the right, y to the back" },
  front: { flat: ([x, , z]) => [x, -z], title: "From the front", note: "x to the right, z up" },
  oblique: { flat: ([x, y, z]) => [x + 0.5 * y, -z - 0.42 * y] },
};
const ORDER = ["travel", "surface", "eut", "client", "obstacle"];
const FRAMES = { eut: ["eut", "client"], surfaces: ["eut", "client", "surface"], travel: ORDER };
// The corners of the faces that each view sees. A corner's bits say high or low in x, y and z.
const [TOP, FRONT, RIGHT] = [[4, 5, 7, 6], [0, 1, 5, 4], [1, 3, 7, 5]];
const FACES = { above: [TOP], front: [FRONT], oblique: [FRONT, RIGHT, TOP] };

const corner = (box, bits) => [0, 1, 2].map((axis) => ((bits >> axis) & 1 ? box.high : box.low)[axis]);
const corners = (box) => [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => corner(box, bits));

// The picture holds the probe, and the shapes of the `frame`.
export function drawing(scene, view, { frame, probe }) {
  const { flat, title, note } = VIEWS[view];
  const framed = scene.shapes.filter((shape) => FRAMES[frame].includes(shape.kind));
  const points = [...framed.flatMap(corners), ...(probe ? [probe] : [])].map(flat);
  const [[left, right], [top, bottom]] = [0, 1].map((n) => [Math.min, Math.max].map((end) => end(...points.map((p) => p[n]))));
  const size = Math.max(right - left, bottom - top);
  const pad = 0.07 * size + scene.tip;
  const letter = (size + 2 * pad) / 24;
  const label = (at, text, kind, anchor = "middle", down = 0) =>
    svg("text", { x: flat(at)[0], y: flat(at)[1] + down * letter, "font-size": letter, "text-anchor": anchor, class: kind }, text);
  const line = (from, to, kind) => svg("polyline", { points: [from, to].map(flat).join(" "), class: kind });

  const parts = [];
  if (view === "front" && scene.table !== null) {
    parts.push(svg("rect", { x: left - 9 * size, width: 20 * size, y: -scene.table, height: 9 * size, class: "table" }));
  }
  // Seen obliquely, a surface lies in front of the EUT. Elsewhere several would hide it.
  const rank = ({ kind }) => (view === "oblique" && kind === "surface" ? ORDER.length : ORDER.indexOf(kind));
  for (const shape of [...scene.shapes].sort((a, b) => rank(a) - rank(b))) {
    const face = (bits, n) =>
      svg("polygon", { points: bits.map((each) => flat(corner(shape, each))).join(" "), class: `face${n}` });
    parts.push(svg("g", { class: shape.kind }, svg("title", {}, shape.name), FACES[view].map(face)));
  }
  const eut = scene.shapes.find((shape) => shape.kind === "eut");
  if (view === "oblique") {
    parts.push(label([0, eut.low[1], eut.low[2]], scene.up === "top" ? "front" : `${scene.up} facing up`, "label", "middle", 1.3));
  } else {
    parts.push(line([-letter / 2, 0, 0], [letter / 2, 0, 0], "origin"), line([0, -letter / 2, -letter / 2], [0, letter / 2, letter / 2], "origin"));
  }
  if (probe) {
    const [cx, cy] = flat(probe);
    const nearest = probe.map((value, axis) => Math.min(Math.max(value, eut.low[axis]), eut.high[axis]));
    parts.push(
      line(probe, nearest, "plumb"),
      svg("circle", { cx, cy, r: Math.max(scene.tip, letter / 3), class: "probe" }),
      svg("circle", { cx, cy, r: letter / 7, class: "centre" }),
    );
  }
  if (view !== "oblique") {
    const length = 10 ** Math.floor(Math.log10(size / 2));
    const [x, y] = [left, bottom + 0.8 * pad];
    parts.push(
      svg("polyline", { points: `${x},${y} ${x + length},${y}`, class: "scale" }),
      svg("text", { x: x + length + letter / 2, y: y + letter / 3, "font-size": letter, class: "label" }, `${length} mm`),
    );
  }
  const viewBox = [left - pad, top - pad, right - left + 2 * pad, bottom - top + 2 * pad + letter].join(" ");
  return h(
    "figure.drawing",
    title && h("figcaption", h("b", title), ` ${note}`),
    svg("svg", { viewBox, role: "img", "aria-label": title ?? "The EUT and the place" }, parts),
  );
}
