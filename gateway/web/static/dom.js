// Builds elements. Text only ever becomes text nodes, so nothing that a user typed can become markup.
const SHAPES = new Set(["svg", "g", "line", "rect", "circle", "polygon", "polyline", "text"]);

export function h(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = SHAPES.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const child of children.flat(3)) {
    if (child?.constructor !== Object) element.append(child === false || child == null ? "" : child);
    else for (const [key, value] of Object.entries(child)) {
      if (key.startsWith("on")) element[key] = value;
      else if (key === "style") Object.assign(element.style, value);
      else if (value !== false) element.setAttribute(key, value);
    }
  }
  return element;
}

// Changes only what differs, so that focus and a finger's press survive an update.
export function show(parent, ...children) {
  patch(parent, h("div", children));
}

function patch(old, fresh) {
  const wanted = [...fresh.childNodes];
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
  wanted.forEach((node, at) => {
    const present = old.childNodes[at];
    if (!present) old.append(node);
    else if (present.nodeName !== node.nodeName || present.dataset?.key !== node.dataset?.key) present.replaceWith(node);
    else if (node.nodeType === Node.TEXT_NODE) present.data === node.data || (present.data = node.data);
    else {
      for (const name of new Set([...present.getAttributeNames(), ...node.getAttributeNames()])) {
        const value = node.getAttribute(name);
        if (value === present.getAttribute(name)) continue;
        if (name === "style") present.style.cssText = node.style.cssText;
        else value === null ? present.removeAttribute(name) : present.setAttribute(name, value);
      }
      present.onclick = node.onclick;
      patch(present, node);
    }
  });
}

export const card = (title, ...body) => h("section.card", h("h2", title), body);
export const field = (label, control) => h("label", label, control);
export const options = (values) => values.map((one) => h("option", { value: [one].flat()[0] }, [one].flat().at(-1)));
export const table = (columns, rows) =>
  h("table", columns.length > 0 && h("tr", columns.map((one) => h("th", one))), rows.map((row) => h("tr", row.map((one) => h("td", one)))));

// Resolves to true once `submit` has taken the form's values, or to false if it is cancelled.
export function ask(title, fields, submit) {
  return new Promise((resolve) => {
    const problem = h("p", { role: "alert" });
    const onsubmit = (event) => {
      event.preventDefault();
      submit(Object.fromEntries(new FormData(event.target))).then(() => dialog.close("done"), (error) => (problem.textContent = error.message));
    };
    const buttons = h("div.row", h("button", "Confirm"), h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"));
    const dialog = h("dialog", { onclose: () => (dialog.remove(), resolve(dialog.returnValue === "done")) }, h("form", { onsubmit }, h("h2", title), fields, problem, buttons));
    document.body.append(dialog);
    dialog.showModal();
  });
}
