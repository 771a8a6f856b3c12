// The same calculation on figures that the viewer makes up.
import { card, field, h, options, show } from "./dom.js";
import { axisDrawing, breakdown, regionDrawing, stopText } from "./drawings.js";
import { figure, unitOf } from "./format.js";
import { api, axisPath, live } from "./gateway.js";

const INPUTS = [["mass", "Mass", "kg", 50], ["speed", "Speed", "m/s", 0.5], ["orientation", "Incline", "deg", 90]];

export async function whatIf(main, signal, name) {
  const result = h("div.grid.wide");
  const page = main.appendChild(h("div.stack", h("p.not-live", `WHAT IF on ${name}: not live, and it changes nothing.`)));
  const axis = await api(axisPath(name)).catch((error) => void page.append(error.message));
  if (!axis || signal.aborted) return;
  const numbers = INPUTS.map(([key, label, unit, usual]) => {
    const [unitName, scale, digits] = unitOf(unit);
    return field(`${label}, ${unitName}`, h("input", { name: key, type: "number", step: "any", value: ((axis.inputs[key].value ?? usual) * scale).toFixed(digits) }));
  });
  const models = [...new Set(Object.values(live.session.rails).flat())];
  const rail = h("select", { name: "rail" }, options(Object.keys(live.session.rails)));
  rail.value = Object.keys(live.session.rails).find((one) => axis.brake.name.includes(`${one},`)) ?? rail.value;
  const brake = [field("Brake", h("select", { name: "brake" }, options([["", "as fitted"], ...models]))), field("Rail", rail), field("Count", h("input", { name: "count", type: "number", min: 1, value: axis.brake.count }))];
  const form = h("form.row.fields", { oninput: calculate, onsubmit: (event) => event.preventDefault() }, numbers, brake);
  let latest = 0;
  async function calculate() {
    const [query, mine] = [new URLSearchParams(new FormData(form)), ++latest];
    INPUTS.forEach(([key, , unit]) => query.set(key, `${query.get(key)} ${unitOf(unit)[0]}`));
    const found = await api(`${axisPath(name)}/what-if?${query}`).catch((error) => error);
    if (mine !== latest) return;
    if (found instanceof Error) return show(result, card("No result", h("p", found.message)));
    const figures = [["Worst-case stop", stopText(found)], ["Limit", figure(found.max_stop_distance_mm, "mm")], ["Holding factor", figure(found.holding_factor)]];
    const verdict = found.causes.map((one) => h("p", h("b", `▲ ${one.title}. `), one.cause));
    show(result, card("It would give", figures.map(([label, value]) => h("div.figure", label, h("b", value))), verdict), regionDrawing(found), breakdown(found), axisDrawing(found));
  }
  page.append(form, result);
  calculate();
}
