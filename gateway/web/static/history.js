// The audit: its records by time, its verification, and its downloads.
import { card, field, h, options, show, table } from "./dom.js";
import { badge, when } from "./format.js";
import { api } from "./gateway.js";

const KINDS = [["", "all events"], "warning", "action", "stop", "link", "configuration", "summary"];
const FILES = { "report.pdf": "Report, PDF", "report.html": "Report, HTML", "export.csv": "Records, CSV" };

export function history(main) {
  const [list, files, verdict] = [h("div"), h("div.row"), h("p", "Not verified yet.")];
  const moment = (label, name) => field(label, h("input", { name, type: "datetime-local" }));
  const fields = [moment("From", "since"), moment("Until", "until"), field("Axis", h("input", { name: "axis", size: 8 })), field("Kind", h("select", { name: "kind" }, options(KINDS)))];
  const form = h("form.row.fields", { onsubmit: (event) => (event.preventDefault(), load([])) }, fields, h("button", "Show"));

  async function verify() {
    show(verdict, "Verifying…");
    const found = await api("audit/verification", { patience: 3600000 }).catch((error) => ({ problem: error.message }));
    const place = found.first_bad_record ? `Record ${found.first_bad_record}: ` : "";
    show(verdict, found.ok ? `The log verified at ${new Date().toLocaleTimeString()}: ${found.records} records. ${found.remarks.join(" ")}` : [badge("alarm", "■ NOT VERIFIED"), ` ${place}${found.problem}`]);
  }

  async function load(shown) {
    const query = new URLSearchParams(new FormData(form));
    for (const key of ["since", "until"]) if (query.get(key)) query.set(key, new Date(query.get(key)).toISOString());
    show(files, h("button", { onclick: verify }, "Verify"), Object.entries(FILES).map(([file, label]) => h("a.button", { href: `/api/audit/files/${file}?${query}`, download: "" }, label)));
    query.set("before", shown.at(-1)?.seq ?? "");
    const page = await api(`audit?${query}`).catch((error) => void show(list, error.message));
    if (!page) return;
    const records = [...shown, ...page];
    const rows = records.map((record) => [record.seq, when(record.time), record.axis, record.text]);
    show(list, table(["No.", "Local time", "Axis", "Event"], rows), page.length > 0 && h("div.row", h("button", { onclick: () => load(records) }, "Older")));
  }

  main.append(h("div.stack", card("Audit log", form, files, verdict), h("div.card", list)));
  load([]);
}
