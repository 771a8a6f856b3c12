// A tile for each axis, worst first; a list once there are many.
import { field, h, show } from "./dom.js";
import { STATES, WORST_FIRST, badge, figure } from "./format.js";
import { live, onChange } from "./gateway.js";

const MOST_TILES = 24;
const MOST_ROWS = 100;
const percent = (share) => `${Math.min(100, 100 * share).toFixed(1)}%`;

function gauge(label, value, unit, mark, markAt, markName, abnormal) {
  const share = typeof value === "number" ? (value / mark) * markAt : value ? 1 : 0;
  return h(
    "div",
    h("div.figure", h("span.soft", label), h("b", figure(value, unit))),
    h(`div.bar.${abnormal && value !== null ? "over" : ""}`, h("i", { style: { width: percent(share) } }), h("u", { style: { left: percent(markAt) } })),
    h("div.soft.limit", `${markName} ${figure(mark, unit)}`),
  );
}

export function tile(axis, link = true) {
  const state = STATES[axis.status];
  const reasons = Object.entries(live.session.warnings ?? {}).filter(([bit]) => (axis.warning_bits >>> bit) & 1);
  return h(
    `${link ? "a" : "div"}.card.tile.${state}`,
    { href: link && `#/axis/${encodeURIComponent(axis.axis)}`, "data-key": axis.axis },
    h("div.row", h("h2", axis.axis), badge(state)),
    gauge("Worst-case stop", axis.stop_distance_mm, "mm", axis.max_stop_distance_mm, 0.8, "limit", axis.warning_bits & 4),
    h("div.figure", h("span.soft", "Holding factor"), h("b", axis.holding_factor >= 999 ? "no load" : figure(axis.holding_factor))),
    axis.release_pressure_bar && gauge("Air", axis.pressure_bar, "bar", axis.release_pressure_bar, 0.65, "at least", axis.warning_bits & 2),
    h("p.reasons", reasons.map(([, title]) => title).join(" · ")),
  );
}

export function overview(main, signal) {
  const [summary, tiles, filter] = [h("p.soft"), h("div"), h("input", { type: "search", oninput: () => draw() })];
  const search = h("div.row", field("Filter by name or state", filter));
  function draw() {
    const many = live.axes.length > MOST_TILES;
    const matches = (axis) => `${axis.axis} ${STATES[axis.status]}`.toLowerCase().includes(filter.value.toLowerCase());
    const axes = live.axes.filter(matches).sort((a, b) => WORST_FIRST[a.status] - WORST_FIRST[b.status]);
    const counts = [3, 0, 2, 1].map((status) => [live.axes.filter((axis) => axis.status === status).length, STATES[status].replace("ok", "OK")]);
    search.hidden = !many;
    tiles.className = many ? "list" : "grid";
    summary.textContent = counts.filter(([count]) => count).map((pair) => pair.join(" ")).join(", ") + (axes.length > MOST_ROWS ? `. The worst ${MOST_ROWS} are shown.` : "");
    show(tiles, axes.slice(0, MOST_ROWS).map((axis) => tile(axis)));
  }
  main.append(search, summary, tiles);
  onChange(draw, signal);
}

export function oneTile(parent, signal, name) {
  const missing = () => h("div.card.unknown", h("div.row", h("h2", name), badge("unknown")));
  onChange(() => show(parent, live.axes.filter((axis) => axis.axis === name).map((axis) => tile(axis, false))[0] ?? missing()), signal);
}
