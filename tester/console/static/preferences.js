// What this browser remembers. Where storage is forbidden, it lasts until the page is closed.

const DEFAULTS = { unit: "MPa", operator: "", alerts: true, length: "25 km" };

function stored() {
  try {
    return JSON.parse(localStorage.getItem("llt"));
  } catch {
    return {};
  }
}

export const preferences = { ...DEFAULTS, ...stored() };

export function remember(changes) {
  Object.assign(preferences, changes);
  try {
    localStorage.setItem("llt", JSON.stringify(preferences));
  } catch {}
}
