// The frame around the pages, and which page is shown.
import { axisPage } from "./axis.js";
import { card, h, show } from "./dom.js";
import { badge, isImperial, preference } from "./format.js";
import { api, connect, live, logIn, onChange, refreshSession } from "./gateway.js";
import { history } from "./history.js";
import { alarms, demo, devices } from "./lists.js";
import { oneTile, overview } from "./overview.js";
import { whatIf } from "./what-if.js";

const PAGES = { "": overview, axis: axisPage, "what-if": whatIf, alarms, history, devices, demo };
const TABS = { "": "Overview", alarms: "Alarms", history: "History", devices: "Devices", demo: "Demo" };
const $ = (selector) => document.querySelector(selector);
const embedded = location.pathname.startsWith("/tile/");
const isDark = (preference("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "")) === "dark";
const place = () => location.hash.split("/").slice(1).map(decodeURIComponent);
let leaving = new AbortController();

function route() {
  leaving.abort();
  leaving = new AbortController();
  $("main").replaceChildren();
  const [page, name] = embedded ? [null, decodeURIComponent(location.pathname.slice(6))] : place();
  (embedded ? oneTile : (PAGES[page] ?? overview))($("main"), leaving.signal, name);
}

function drawFrame() {
  const { session } = live;
  const tab = ([page, title]) => h("a", { href: `#/${page}`, "aria-current": page === (place()[0] ?? "") && "page" }, title, page === "alarms" && live.online && live.unacknowledged > 0 && [" ", badge("warning", live.unacknowledged)]);
  show($("#name"), session.name ?? "Brakewatch");
  show($("#user"), session.user ? "Log out" : "Log in");
  show($("nav"), Object.entries(TABS).filter(([page]) => page !== "demo" || session.demo).map(tab));
  show($("footer"), session.advisory, session.user && ` Logged in as ${session.user}.`, session.cautions > 0 && [" ", h("a", { href: "#/devices" }, `Cautions on the configuration: ${session.cautions}`)]);
  $("#offline").hidden = live.online || !session.name || performance.now() < 1500;
}

function toggle(button, label, key, value) {
  Object.assign($(button), { textContent: label, title: `Switch to ${value}`, onclick: () => (preference(key, value), location.reload()) });
}

document.documentElement.classList.toggle("dark", isDark);
document.body.classList.toggle("embedded", embedded);
toggle("#units", isImperial ? "mm" : "inch", "units", isImperial ? "metric" : "imperial");
toggle("#theme", isDark ? "Light" : "Dark", "theme", isDark ? "light" : "dark");
$("#user").onclick = () => (live.session.user ? api("session", { method: "DELETE" }).then(() => location.reload()) : logIn());
await refreshSession();
onChange(drawFrame);
setInterval(drawFrame, 500);
if (!live.session.name) {
  $("main").append(card("Log in to see this gateway", badge("unknown")));
  while (!(await logIn()));
}
addEventListener("hashchange", route);
route();
connect();
