// Builds elements. Text only ever becomes text nodes, so names and notes cannot become markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.replace(/^on/, ""), value);
    else if (value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Leaves unchanged text alone, so that it stays selected and is not read aloud again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
}

export function setChildren(element, ...children) {
  const wanted = filled(element.cloneNode(), {}, children);
  if (!wanted.isEqualNode(element)) element.replaceChildren(...wanted.childNodes);
}

/** The button is busy meanwhile, so that nothing is done twice. A failure is shown in `problem`. */
export async function whileBusy(button, problem, work) {
  if (button.ariaBusy) return;
  button.ariaBusy = "true";
  showProblem(null, problem);
  try {
    await work();
  } catch (error) {
    showProblem(error.message, problem);
    problem.scrollIntoView({ block: "nearest" });
  } finally {
    button.ariaBusy = null;
  }
}

/** A place for what goes wrong, at the end of a card. */
export const problemIn = (card) =>
  card.appendChild(html("p", { class: "problem", role: "alert", hidden: "" }));

export function showProblem(message, element = byId("problem")) {
  element.hidden = !message;
  setText(element, message ?? "");
}
