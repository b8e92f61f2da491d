// Fetches a file before saving it: a plain link would hide why it failed, such as a full disk.
import { fetched } from "./api.js";
import { byId, html, whileBusy } from "./dom.js";

const KEPT_MS = 60_000;

async function save(address) {
  const response = await fetched(address);
  const [, coded, plain] = /filename(?:\*=utf-8''(.*)|="(.*)")/i.exec(
    response.headers.get("Content-Disposition"),
  );
  saveBlob(await response.blob(), plain ?? decodeURIComponent(coded));
}

export function saveBlob(blob, name) {
  const href = URL.createObjectURL(blob);
  html("a", { href, download: name }).click();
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
