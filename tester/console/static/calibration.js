// Guides the operator through a dead-weight calibration. The server keeps the readings, and judges them.

import { post } from "./api.js";
import { byId, html, problemIn, setText, showProblem, whileBusy } from "./dom.js";
import { signature } from "./operator.js";
import { table } from "./tables.js";
import { figure, minute } from "./words.js";

const percent = (share) => `${(100 * share).toFixed(3)} %`;

function nextStep({ points, peak_kg: peakKg }) {
  if (!points.length) return "Take all load off the cell, and read it.";
  const climb = `Go up to ${Math.ceil(10 * peakKg) / 10} kg in about five steps, and down again.`;
  return `Hang the next weight, type the total, and read it. ${climb}`;
}

export class CalibrationCard {
  #problem = problemIn(byId("calibration-card"));
  #weight = byId("weigh").elements.weight;
  #drawn = "";
  #stored = { id: null };

  constructor(refresh) {
    this.act = (button, work) => whileBusy(button, this.#problem, () => work().then(refresh));
    const onSubmit = (id, work) =>
      byId(id).addEventListener("submit", (event) => {
        event.preventDefault();
        this.act(event.target.querySelector("button"), () =>
          work(Object.fromEntries(new FormData(event.target))),
        );
      });
    const onClick = (id, work) => byId(id).addEventListener("click", () => this.act(byId(id), work));
    onSubmit("begin-calibration", async (typed) => {
      const who = signature();
      if (who) await post("calibration/begin", { ...typed, who });
    });
    onSubmit("weigh", async (typed) => {
      await post("calibration/weigh", typed);
      this.#weight.value = "";
      this.#weight.focus();
    });
    onClick("store-calibration", async () => {
      const { calibration, warnings } = await post("calibration/store");
      this.#stored = { id: calibration.id, warnings };
    });
    onClick("discard-calibration", async () => {
      if (confirm("Discard these readings? Take the weights off the cell first."))
        await post("calibration/discard");
    });
  }

  offer(free) {
    byId("begin-calibration").querySelector("button").disabled = !free;
  }

  show({ calibration, calibration_due: due, calibrating }) {
    setText(
      byId("calibration-note"),
      calibration ? this.#inWords(calibration, due) : "The load cell has not been calibrated yet.",
    );
    const begins = calibrating && byId("calibrating").hidden;
    byId("begin-calibration").hidden = Boolean(calibrating);
    byId("calibrating").hidden = !calibrating;
    if (begins) {
      showProblem(null, this.#problem);
      this.#weight.value = calibrating.points.length ? "" : "0 kg";
    }
    const drawn = JSON.stringify(calibrating);
    if (calibrating && drawn !== this.#drawn) this.#draw(calibrating);
    this.#drawn = drawn;
  }

  #inWords({ id, gain, calibrated_at: at, certificate, operator }, due) {
    const made = `Gain ${gain.toFixed(5)}, of ${minute(at)} (${[certificate, operator].filter(Boolean).join(", ")}).`;
    const next =
      due && `${new Date(due) < Date.now() ? "OVERDUE since" : "Due"} ${minute(due).slice(0, 10)}.`;
    const afterwards =
      id === this.#stored.id ? [...this.#stored.warnings, "Stored. Take the weights off the cell."] : [];
    return [made, next, ...afterwards].filter(Boolean).join(" ");
  }

  #draw(calibrating) {
    const { points, residuals_n: residuals, gain, linearity, hysteresis, objection, warning } = calibrating;
    const dropper = ([load_n, reading_n]) => {
      const onclick = (event) =>
        event.detail < 2 && this.act(event.target, () => post("calibration/drop", { load_n, reading_n }));
      return html(
        "button",
        { type: "button", class: "link", onclick, "aria-label": `Drop ${figure(load_n)} N` },
        "Drop",
      );
    };
    const { element, add } = table([
      ["Load (N)", (row) => points[row][0].toFixed(4), "number"],
      ["Reading (N)", (row) => points[row][1].toFixed(4), "number"],
      ["Residual (N)", (row) => residuals[row]?.toFixed(4), "number"],
      ["", (row) => dropper(points[row])],
    ]);
    for (const row of points.keys()) add(row);
    byId("points").replaceChildren(...(points.length ? [element] : []));
    setText(byId("calibration-step"), nextStep(calibrating));
    const spread = hysteresis == null ? "" : `, hysteresis ${percent(hysteresis)}`;
    const line = gain == null ? "" : `Gain ${gain.toFixed(5)}, linearity ${percent(linearity)}${spread}. `;
    setText(byId("line"), line + (objection ?? warning ?? ""));
    byId("store-calibration").disabled = Boolean(objection);
  }
}
