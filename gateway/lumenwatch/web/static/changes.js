// Every change goes through `send`, to the same JSON API that scripts use.
//
//   <form data-api="URL" data-method="PATCH" data-done="Saved.">  sends its fields
//   <button data-opens="DIALOG" data-api="URL" data-subject="…" data-preset='{"field": "value"}'>
//   <button data-api="URL" data-body="{…}" data-done="Sent.">     sends at once

import { refresh } from "./live.js";

const TOAST_MS = 5000;
let toastTimer;

async function send(url, body, method = "POST") {
  const token = document.querySelector('meta[name="csrf-token"]').content;
  const headers = { "Content-Type": "application/json", "X-CSRF-Token": token };
  const response = await fetch(url, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The gateway did not answer. Check whether this was saved before you repeat it.");
  });
  if (!response.ok) throw new Error(`Not saved: ${await causeOf(response)}`);
}

async function causeOf(response) {
  if (response.status === 401) return "you are signed out. Sign in from another tab, and reload.";
  const { detail } = await response.json().catch(() => ({}));
  return detail?.replace(/^body\.|Value error, /g, "") ?? `error ${response.status}`;
}

function valueOf({ type, value, dataset }) {
  if (value.trim() === "") return null;
  if ("midnight" in dataset) return new Date(`${value}T00:00`).toISOString(); // the reader's own
  if (type === "datetime-local") return new Date(value).toISOString();
  return type === "number" ? Number(value) : value;
}

// A PATCH holds what was edited, null for what was emptied. Anything else omits empty fields.
function bodyOf(form) {
  const fields = [...form.querySelectorAll("[name]:not([type=radio]:not(:checked))")];
  const isEdited = (field) => field.value !== field.defaultValue;
  const isFilled = (field) => valueOf(field) !== null;
  const sent = fields.filter(form.dataset.method === "PATCH" ? isEdited : isFilled);
  return Object.fromEntries(sent.map((field) => [field.name, valueOf(field)]));
}

function toast(words) {
  const element = document.getElementById("toast");
  element.textContent = words;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), TOAST_MS);
}

async function submit(form) {
  if (form.ariaBusy) return;
  const { api, method, done } = form.dataset;
  form.ariaBusy = "true";
  try {
    await send(api, bodyOf(form), method);
    form.closest("dialog").close();
    await refresh();
    toast(done);
  } catch (error) {
    form.querySelector(".refusal").textContent = error.message;
  } finally {
    form.ariaBusy = null;
  }
}

async function press(button) {
  const { api, body = "{}", done, then } = button.dataset;
  try {
    await send(api, JSON.parse(body));
    if (then) return location.assign(then);
    await refresh();
    toast(done);
  } catch (error) {
    toast(error.message);
  }
}

function open({ dataset: { opens, api, subject, preset = "{}" } }) {
  const dialog = document.getElementById(opens);
  const form = dialog.querySelector("form");
  form.reset();
  form.querySelector(".refusal").replaceChildren();
  if (api) form.dataset.api = api;
  if (subject) form.querySelector(".subject").textContent = subject;
  for (const [name, value] of Object.entries(JSON.parse(preset))) form.elements[name].value = value;
  dialog.showModal();
  form.querySelector("input:checked")?.focus();
}

document.addEventListener("submit", (event) => {
  if (!event.target.matches("dialog form")) return;
  event.preventDefault();
  submit(event.target);
});

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.opens) open(button);
  else if (button?.dataset.api) press(button);
  else if (button?.matches(".cancel")) button.closest("dialog").close();
});
