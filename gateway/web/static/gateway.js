// The link to the gateway. Whatever is not heard of in time, by this browser's clock, is unknown.
import { ask, field, h } from "./dom.js";

const QUIET_MS = 1500;
export const live = { session: {}, axes: [], unacknowledged: 0, online: false };
const listeners = new Set();
let heardAt = 0;
let leastLag = Infinity;
let source;

export async function api(path, { body, method = body ? "POST" : "GET", patience = 15000 } = {}) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`/api/${path}`, { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(patience) });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

export const axisPath = (name) => `axes/${encodeURIComponent(name)}`;

export function onChange(listener, signal) {
  listeners.add(listener);
  signal?.addEventListener("abort", () => listeners.delete(listener));
  listener();
}

const tell = () => listeners.forEach((listener) => listener());

// Draws what a path gives, again and again; or null as soon as that is not known.
export async function poll(path, every, signal, draw) {
  let fresh = true;
  onChange(() => live.online || (fresh && ((fresh = false), draw(null))), signal);
  while (!signal.aborted) {
    const answer = live.online ? await api(path, { patience: QUIET_MS }).catch(() => null) : null;
    if (signal.aborted) return;
    fresh = live.online && answer !== null;
    draw(fresh ? answer : null);
    await new Promise((resume) => setTimeout(resume, fresh ? every : 100));
  }
}

function receive(event) {
  const frame = JSON.parse(event.data);
  // A frame that was held up on its way is not live either. The small allowance is for drifting clocks.
  const lag = performance.now() - frame.clock_s * 1000;
  leastLag = Math.min(leastLag + 0.2, lag);
  if (lag - leastLag > QUIET_MS) return;
  heardAt = performance.now() - (lag - leastLag);
  live.axes = frame.axes.map((row) => Object.fromEntries(frame.columns.map((key, at) => [key, row[at]])));
  Object.assign(live, { online: true, unacknowledged: frame.unacknowledged });
  tell();
}

export function connect() {
  let openedAt = -Infinity;
  const watch = () => {
    const now = performance.now();
    if (now - heardAt < QUIET_MS && live.online) return;
    if (live.online) {
      const unknown = { status: 0, warning_bits: 0, stop_distance_mm: null, holding_factor: null, pressure_bar: null };
      Object.assign(live, { online: false, axes: live.axes.map((axis) => ({ ...axis, ...unknown })) });
      tell();
    }
    if (now - openedAt > 2000) {
      source?.close();
      [openedAt, leastLag, source] = [now, Infinity, new EventSource("/api/stream")];
      source.onmessage = receive;
      source.onopen = () => ((leastLag = Infinity), refreshSession().catch(() => {}));
    }
  };
  setInterval(watch, 100);
  document.addEventListener("visibilitychange", watch);
  watch();
}

export async function refreshSession() {
  live.session = await api("session");
  tell();
}

export function logIn() {
  const fields = [
    field("User name", h("input", { name: "user", required: "", autocomplete: "username" })),
    field("Password", h("input", { name: "password", type: "password", required: "", autocomplete: "current-password" })),
  ];
  return ask("Log in", fields, (body) => api("session", { body }).then(refreshSession));
}

export async function asOperator(title, fields, path, body) {
  await refreshSession();
  if (live.session.role === "operator" || (await logIn())) await ask(title, fields, (values) => api(path, { body: body(values) }));
}

export const comment = (label = "Comment", more = {}) => field(label, h("input", { name: "comment", maxlength: 500, ...more }));
