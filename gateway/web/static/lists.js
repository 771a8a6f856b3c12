// The pages that are lists: alarms, devices, and the demo's faults.
import { card, field, h, options, show, table } from "./dom.js";
import { badge, when } from "./format.js";
import { api, asOperator, comment, poll } from "./gateway.js";

const PRIORITIES = { high: ["alarm", "■ HIGH"], medium: ["warning", "▲ MEDIUM"], low: ["warning", "● LOW"] };
const UNKNOWN = () => h("div.card", badge("unknown"));

function alarmCard(alarm) {
  const [mark, word] = PRIORITIES[alarm.priority];
  const act = (label, action, fields) => {
    const body = (values) => ({ id: alarm.id, action, comment: values.comment ?? "", duration_s: Number(values.duration_s ?? 1) });
    return h("button", { onclick: () => asOperator(`${label}: ${alarm.title}`, fields(), "alarms", body) }, label);
  };
  const shelving = () => [comment("Reason", { required: "" }), field("For", h("select", { name: "duration_s" }, options([[3600, "1 hour"], [28800, "8 hours"], [86400, "24 hours"]])))];
  const state = {
    unacknowledged: "Active, not acknowledged",
    acknowledged: `Active, acknowledged by ${alarm.acknowledged_by}`,
    returned: "Over, not acknowledged",
    shelved: `Shelved by ${alarm.shelved_by} until ${when(alarm.shelved_until)}`,
  }[alarm.state];
  const calm = !alarm.active || alarm.state === "shelved";
  return h(
    `section.card.${alarm.state === "unacknowledged" ? mark : ""}`,
    { "data-key": alarm.id },
    h("div.row", badge(calm ? "ok" : mark, word), h("h2", [alarm.axis, alarm.title].filter(Boolean).join(": "))),
    h("p", alarm.cause, " ", h("b", alarm.remedy)),
    h("p.soft", [when(alarm.raised_at), state, alarm.comment].filter(Boolean).join(" · ")),
    h("div.row", alarm.state === "shelved" ? act("Unshelve", "unshelve", () => []) : [alarm.state !== "acknowledged" && act("Acknowledge", "acknowledge", () => [comment()]), act("Shelve", "shelve", shelving)]),
  );
}

export function alarms(main, signal) {
  const list = main.appendChild(h("div.stack"));
  poll("alarms", 500, signal, (found) => show(list, !found ? UNKNOWN() : found.length ? found.map(alarmCard) : card("No open alarms")));
}

function linkCard(link) {
  const trip = link.round_trip_s === null ? "unknown" : `${(link.round_trip_s * 1000).toFixed(1)} ms`;
  const rows = [["Address", link.address], ["Protocol", link.protocol], ["Round trip", trip], ["Errors", link.errors], ["Connections", link.connects]];
  const up = link.state === "up";
  return h(`section.card.${up ? "" : "unknown"}`, h("div.row", h("h2", link.name), badge(up ? "ok" : "unknown", up ? "UP" : `? ${link.state.toUpperCase()}`)), table([], [...rows, ...Object.entries(link.details), ["Last cause", link.cause || "none"]]));
}

export function devices(main, signal) {
  const page = main.appendChild(h("div.stack"));
  const cautions = (found) => found.cautions.length > 0 && card("Cautions on the configuration", found.cautions.slice(0, 200).map((one) => h("p", one)));
  poll("devices", 1000, signal, (found) => show(page, found ? [h("div.grid.wide", found.links.map(linkCard)), cautions(found)] : UNKNOWN()));
}

export function demo(main, signal) {
  const buttons = h("div.grid");
  main.append(card("Provoke a fault in the simulated plant", buttons));
  const button = ({ name, title, active }) => h("button", { "aria-pressed": String(active), onclick: () => api("demo", { body: { name, active: !active } }) }, title);
  poll("demo", 300, signal, (faults) => show(buttons, faults?.map(button)));
}
