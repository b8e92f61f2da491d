// Fetches a file before saving it: a plain link would hide why it failed, such as a full disk.
import { failureOf } from "./api.js";
import { byId, html, whileBusy } from "./dom.js";

const KEPT_MS = 60_000;

async function fetched(address) {
  const response = await fetch(address).catch(() => Promise.reject(new Error("The server did not answer.")));
  if (!response.ok) throw failureOf(response.status, await response.json().catch(() => null));
  return response;
}

async function save(address) {
  const response = await fetched(address);
  const [, coded, plain] = /filename(?:\*=utf-8''(.*)|="(.*)")/i.exec(
    response.headers.get("Content-Disposition"),
  );
  const href = URL.createObjectURL(await response.blob());
  html("a", { href, download: plain ?? decodeURIComponent(coded) }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}

export function offerDownloads() {
  for (const link of document.querySelectorAll("a[download]")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      whileBusy(link, byId("problem"), () => save(link.href));
    });
  }
}
