// The server's HTTP API. A failure is an Error in words, with the HTTP status if there was one.

import { worded } from "./words.js";

/** The error for an answer that is no success. */
export function failureOf(status, answer) {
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
