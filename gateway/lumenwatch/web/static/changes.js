// Every change goes through `send`, to the same JSON API that scripts use.
//
//   <form data-api="URL" data-method="PATCH" data-done="Saved.">  sends its fields
//   <button data-opens="DIALOG" data-api="URL" data-subject="…" data-preset='{"field": "value"}'>
//   <button data-api="URL" data-body="{…}" data-done="Sent.">     sends at once
//
// Without data-done, the toast shows the answer's `detail`.
// A form's data-body is sent with its fields. With data-undoable, the toast offers to undo it.

import { refresh } from "./live.js";

const TOAST_MS = 5000;
const UNDO_MS = 30000;
let toastTimer;

async function send(url, body, method = "POST") {
  const token = document.querySelector('meta[name="csrf-token"]').content;
  const headers = { "Content-Type": "application/json", "X-CSRF-Token": token };
  const response = await fetch(url, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The gateway did not answer. Check whether this was saved before you repeat it.");
  });
  if (!response.ok) throw new Error(`Not saved: ${await causeOf(response)}`);
  return response;
}

async function causeOf(response) {
  if (response.status === 401) return "you are signed out. Sign in from another tab, and reload.";
  const { detail } = await response.json().catch(() => ({}));
  return detail?.replace(/^body\.|Value error, /g, "") ?? `error ${response.status}`;
}

function valueOf(field) {
  const { type, value, dataset } = field;
  if (type === "checkbox") return (field.checked && field.checkVisibility()) || null;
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
  const values = Object.fromEntries(sent.map((field) => [field.name, valueOf(field)]));
  return { ...JSON.parse(form.dataset.body ?? "{}"), ...values };
}

function toast(words, undo) {
  const element = document.getElementById("toast");
  element.replaceChildren(words, undo ?? "");
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.replaceChildren(), undo ? UNDO_MS : TOAST_MS);
}

async function confirmDone({ api, done, undoable }, response) {
  const undo = undoable === undefined ? null : undoButton(api, await response.json());
  await refresh();
  toast(done ?? (await response.json()).detail, undo);
}

function undoButton(api, entry) {
  const button = Object.assign(document.createElement("button"), { className: "button", textContent: "Undo" });
  Object.assign(button.dataset, { api: `${api}/${entry.id}/undo`, done: "Undone." });
  return button;
}

async function submit(form) {
  if (form.ariaBusy) return;
  const { api, method } = form.dataset;
  form.ariaBusy = "true";
  try {
    const response = await send(api, bodyOf(form), method);
    form.closest("dialog").close();
    await confirmDone({ ...form.dataset }, response);
  } catch (error) {
    form.querySelector(".refusal").textContent = error.message;
  } finally {
    form.ariaBusy = null;
  }
}

async function press(button) {
  if (button.ariaDisabled) return;
  const { api, body = "{}", then } = button.dataset;
  button.ariaDisabled = "true";
  try {
    const response = await send(api, JSON.parse(body));
    if (then) return location.assign(then);
    await confirmDone({ ...button.dataset }, response);
  } catch (error) {
    toast(error.message);
  } finally {
    button.ariaDisabled = null;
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

document.addEventListener("click", ({ target, detail: clicks }) => {
  const button = target.closest("button");
  if (button?.dataset.opens) open(button);
  else if (button?.matches(".cancel")) button.closest("dialog").close();
  // The second half of a double click may land on the next row, which has moved up meanwhile.
  else if (button?.dataset.api && clicks < 2) press(button);
});
