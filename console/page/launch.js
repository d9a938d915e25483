// Starting things, in the mode that the person chose.

import { agreed, attempt, h, segments } from "./common.js";

export function modeChoice(page) {
  const choose = async (dry) => {
    if (dry === page.dry) return;
    sessionStorage.dry = dry;
    await attempt("let_go");
  };
  if (page.state.dry_only) return null;
  return segments([[true, "Dry run"], [false, "Real bench"]], page.dry, choose, page.busy);
}

export function startButtons(page, disabled = false) {
  const { dry } = page;
  const start = async () => {
    const text = "The positioner homes, and the probe moves. Check that the EUT stands at its origin, and that the bench is clear.";
    if (!dry && !(await agreed("Start a real run?", text, "Start"))) return;
    if (await attempt("start", { dry, prompts: sessionStorage.prompts !== "false" })) location.hash = "run";
  };
  const onchange = (event) => (sessionStorage.prompts = event.target.checked);
  return [
    dry && h("label.tick", h("input", { type: "checkbox", checked: sessionStorage.prompts !== "false", onchange }), "With prompts"),
    h("button.primary", { onclick: start, disabled: disabled || page.busy }, dry ? "Start dry run" : "Start real run"),
  ];
}
