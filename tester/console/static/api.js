// The server's HTTP API. A failure is an Error in words, with the HTTP status if there was one.

import { worded } from "./words.js";

/** The error for an answer that is no success. */
function failureOf(status, answer) {
  const told = answer?.detail_parts ? worded(answer.detail_parts) : answer?.detail;
  return Object.assign(new Error(told ?? `The server failed (${status}). Its log says why.`), { status });
}

async function call(path, options, patienceMs) {
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), patienceMs);
  let response, body;
  try {
    response = await fetch(`api/${path}`, { ...options, signal: giveUp.signal });
    body = await response.text();
  } catch {
    throw new Error("The server did not answer.");
  } finally {
    clearTimeout(timer);
  }
  const answer =
    response.headers.get("Content-Type") === "application/json" && body ? JSON.parse(body) : null;
  if (response.ok) return answer;
  throw failureOf(response.status, answer);
}

export function get(path, query = {}, patienceMs = 60_000) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return call(given.length ? `${path}?${new URLSearchParams(given)}` : path, {}, patienceMs);
}

/** It is delivered even if the page is closed meanwhile. */
export function post(path, body = {}, { headers = {}, patienceMs = 30_000 } = {}) {
  const options = { method: "POST", body: JSON.stringify(body), keepalive: true };
  return call(path, { ...options, headers: { "Content-Type": "application/json", ...headers } }, patienceMs);
}

/** The response, with its body still to read. It waits for as long as that takes. */
export async function fetched(address, options) {
  const response = await fetch(address, options).catch(() => Promise.reject(new Error("The server did not answer.")));
  if (!response.ok) throw failureOf(response.status, await response.json().catch(() => null));
  return response;
}

export async function upload(path, file) {
  const address = `api/${path}?${new URLSearchParams({ name: file.name })}`;
  return (await fetched(address, { method: "POST", body: file })).json();
}

/** Yields each line of JSON as the server sends it. To abort `signal` cancels the server's work. */
export async function* follow(path, body, signal) {
  const headers = { "Content-Type": "application/json", Accept: "application/x-ndjson" };
  const response = await fetched(`api/${path}`, { method: "POST", body: JSON.stringify(body), headers, signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const lines = (rest + read.value).split("\n");
    rest = lines.pop();
    for (const line of lines) if (!signal.aborted) yield JSON.parse(line);
  }
}
