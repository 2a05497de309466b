// Every change goes through `send`, to the same JSON API that scripts use.
//
//   <form data-api="URL" data-method="PATCH" data-done="Saved.">  sends its fields
//   <button data-opens="DIALOG" data-api="URL" data-subject="…" data-preset='{"field": "value"}'>
//   <button data-api="URL" data-body="{…}" data-done="Sent.">     sends at once
//
// Without data-done, the toast shows the answer's `detail`.
// A form's data-body is sent with its fields. With data-undoable, the toast offers to undo it, and
// data-then names the page to go on to. A form with data-selected acts on the selection.
// With data-version, a service entry is refused if the record has changed since the page was made.

import { bodyOf, inItsWords } from "./forms.js";
import { refresh } from "./live.js";
import * as selection from "./selection.js";
import { counted, element, toast } from "./ui.js";

class Unlikely extends Error {}

// A service entry whose answer was lost is sent again under the same key, and recorded once.
// After an undo, or once the page shows another version of the record, the same tap is new work.
let unanswered = new WeakMap();

function keyOf(sender) {
  if (!sender.dataset.api.endsWith("/service")) return {};
  const { version } = sender.dataset;
  const last = unanswered.get(sender);
  const key = last && last.version === version ? last.key : crypto.getRandomValues(new Uint32Array(4)).join("-");
  unanswered.set(sender, { key, version });
  return { "Idempotency-Key": key };
}

async function send(sender, body, isConfirmed = false) {
  const { api, method = "POST", version } = sender.dataset;
  const url = new URL(api, location.href);
  if (isConfirmed) url.searchParams.set("confirm", "true");
  const headers = {
    "Content-Type": "application/json",
    "X-CSRF-Token": document.querySelector('meta[name="csrf-token"]').content,
    Prefer: "handling=strict",
    ...(method === "PATCH" && { "If-Match": "*" }), // what was deleted meanwhile stays deleted
    ...(version && { "If-Match": version }),
    ...keyOf(sender),
  };
  const response = await fetch(url, { method, headers, body: JSON.stringify(body) }).catch(() => {
    const advice = "Idempotency-Key" in headers ? "It is safe to try again." : "Check whether this was saved before you repeat it.";
    throw new Error(`The gateway did not answer. ${advice}`);
  });
  const answer = await response.json().catch(() => ({}));
  if (response.status < 500) unanswered.delete(sender);
  if (response.ok && api.endsWith("/undo")) unanswered = new WeakMap();
  if (response.ok) return answer;
  if (answer.unlikely) throw new Unlikely(`Please check: ${answer.detail.replace(/;[^;]*$/, "")}.`);
  throw new Error(`Not saved: ${causeOf(response.status, answer.detail, sender)}`);
}

function causeOf(status, detail, sender) {
  if (status === 401) return "you are signed out. Sign in from another tab, and reload.";
  if (detail?.includes("Idempotency-Key")) return "your first attempt was saved after all. Look at that first.";
  return detail ? inItsWords(sender, detail) : `error ${status}`;
}

async function finish({ api, done, then, undoable, selected, counts = "luminaire" }, answer) {
  if (then) return location.assign(then);
  const canUndo = (undoable !== undefined || selected) && answer.count !== 0;
  if (selected) selection.clear();
  await refresh();
  if (answer.delivered === false) return toast(`Not delivered: ${answer.detail}`, null, true);
  const words = selected ? done.replace("{count}", counted(answer.count, counts)) : (done ?? answer.detail);
  toast(words, canUndo ? undoButton(api, answer) : null);
}

function undoButton(api, { id, count }) {
  const button = element("button", { className: "button" }, "Undo");
  const changes = count === undefined ? api : "/api/v1/bulk-changes";
  Object.assign(button.dataset, { api: `${changes}/${id}/undo`, done: "Undone." });
  return button;
}

async function submit(form, isConfirmed) {
  if (form.ariaBusy) return;
  const { selected } = form.dataset;
  form.ariaBusy = "true";
  try {
    const body = { ...bodyOf(form), ...(selected && selection.body(selected)) };
    const answer = await send(form, body, isConfirmed);
    form.closest("dialog").close();
    await finish({ ...form.dataset }, answer);
  } catch (error) {
    object(form, error);
  } finally {
    form.ariaBusy = null;
  }
}

/** Shows why the form was not taken, and asks if that was only because it is unlikely. */
function object(form, error) {
  const refusal = form.querySelector(".refusal");
  refusal.replaceChildren(error?.message ?? "");
  refusal.classList.toggle("query", error instanceof Unlikely);
  if (error instanceof Unlikely) {
    refusal.append(element("button", { className: "button", type: "button" }, "It is right: save it"));
  }
  if (error) refusal.scrollIntoView({ block: "center" });
}

async function press(button) {
  if (button.ariaDisabled) return;
  button.ariaDisabled = "true";
  try {
    await finish({ ...button.dataset }, await send(button, JSON.parse(button.dataset.body ?? "{}")));
  } catch (error) {
    toast(error.message, null, true);
    await refresh();
  } finally {
    button.ariaDisabled = null;
  }
}

function open({ dataset: { opens, api, version = "", subject, preset = "{}" } }) {
  const dialog = document.getElementById(opens);
  const form = dialog.querySelector("form");
  form.reset();
  object(form, null);
  if (api) form.dataset.api = api;
  form.dataset.version = version;
  unanswered.delete(form);
  if (form.dataset.selected) subject = selection.inWords(form.dataset.selected);
  if (subject) form.querySelector(".subject").textContent = subject;
  for (const [name, value] of Object.entries(JSON.parse(preset))) form.elements[name].value = value;
  dialog.showModal();
  form.querySelector("input:checked")?.focus();
}

document.addEventListener("submit", (event) => {
  if (!event.target.matches("dialog form")) return;
  event.preventDefault();
  submit(event.target, false);
});

// What was queried is no longer what would be confirmed.
document.addEventListener("input", ({ target: { form } }) => {
  if (form?.querySelector(".refusal.query")) object(form, null);
});

document.addEventListener("click", ({ target, detail: clicks }) => {
  const button = target.closest("button");
  if (button?.dataset.opens) open(button);
  else if (button?.matches(".cancel")) button.closest("dialog").close();
  else if (button?.matches(".query button")) submit(button.form, true);
  // The second half of a double click may land on a row that has moved up meanwhile.
  else if (button?.dataset.api && clicks < 2) press(button);
});
