// What the run asks of the person, large enough to read from the bench.

import { attempt, byId, h, show } from "./common.js";
import { drawing } from "./drawing.js";

// A double click, or a key held down, must not confirm the next prompt too.
const SETTLE = 700;

export function showPrompt(prompt) {
  const veil = byId("prompt");
  veil.hidden = !prompt;
  show(veil, prompt?.id ?? null, () => prompt && sheet(prompt));
}

function sheet({ id, text, is_question, dry, drawing: scene }) {
  const input = is_question && h("input", { "aria-label": "Your answer", autocomplete: "off" });
  const button = h("button.large.primary", { disabled: true }, is_question ? "Enter" : "Done");
  const onkeydown = (event) => event.repeat && event.key === "Enter" && event.preventDefault();
  const onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    button.disabled = Boolean(await attempt("answer", { prompt: id, text: input ? input.value : "" }));
  };
  setTimeout(() => input && input.focus());
  setTimeout(() => {
    button.disabled = false;
    if (!input) button.focus();
  }, SETTLE);
  const place = scene?.place && `x ${scene.place[0].toFixed(0)}, y ${scene.place[1].toFixed(0)}, z ${scene.place[2].toFixed(0)} mm`;
  return h(
    "form.sheet.prompt",
    { onsubmit, onkeydown, role: "dialog" },
    h(
      "div.words",
      h("h2", dry ? "Your turn. This is a dry run, so leave the bench as it is." : "Your turn"),
      h(`p.instruction${text.length > 220 ? ".long" : ""}`, text),
      h("div.buttons", input, button),
    ),
    scene &&
      h(
        "div.place",
        drawing(scene, "oblique", { frame: "surfaces", probe: scene.place }),
        scene.place && drawing(scene, "above", { frame: "surfaces", probe: scene.place }),
        h("p.quiet", [scene.caption, place].filter(Boolean).join(" · ")),
      ),
  );
}
