// From a form's fields to the body of a request. A name with dots is a path into nested objects.

function valueOf(field) {
  const { type, value, dataset } = field;
  if (type === "checkbox") return (field.checked && field.checkVisibility()) || null;
  if (value === "") return null;
  if ("json" in dataset) return JSON.parse(value);
  if ("midnight" in dataset) return new Date(`${value}T00:00`).toISOString(); // the reader's own
  if (type === "datetime-local") return new Date(value).toISOString();
  return type === "number" ? Number(value) : value;
}

const isFilled = (field) => valueOf(field) !== null && field.value.trim() !== "";

function isEdited(field) {
  if (field.options) return !field.selectedOptions[0].defaultSelected;
  return field.type === "radio" || field.value !== field.defaultValue;
}

// A table of inputs is sent whole. Numbered columns make each row an array.
function listOf(table) {
  const rows = [...table.querySelectorAll("tbody tr")].map((row) => [...row.querySelectorAll("input")]);
  const list = rows.filter((cells) => cells.some(isFilled)).map((cells) => {
    if (cells[0].dataset.column === "0") return cells.map(valueOf);
    return Object.fromEntries(cells.filter(isFilled).map((cell) => [cell.dataset.column, valueOf(cell)]));
  });
  return list.length ? list : null;
}

function put(body, name, value) {
  const path = name.split(".");
  const key = path.pop();
  path.reduce((table, part) => (table[part] ??= {}), body)[key] = value;
}

/** A PATCH holds what was edited, null for what was emptied. Anything else omits empty fields. */
export function bodyOf(form) {
  const body = JSON.parse(form.dataset.body ?? "{}");
  const fields = [...form.querySelectorAll("[name]:not([type=radio]:not(:checked))")];
  for (const field of fields.filter(form.dataset.method === "PATCH" ? isEdited : isFilled)) {
    put(body, field.name, valueOf(field));
  }
  for (const table of form.querySelectorAll("[data-list]")) {
    if ([...table.querySelectorAll("input")].some(isEdited)) put(body, table.dataset.list, listOf(table));
  }
  return body;
}

const PLAINER = [
  [/\bbody\.|Value error, /g, ""],
  [/:? (Input |String )?should (be|have)/g, " must $2"],
  [/: Field required/g, " is missing"],
  [/greater than or equal to/g, "at least"],
  [/less than or equal to/g, "at most"],
  [/a valid (date|datetime|number|integer)[^;]*/g, "a valid $1"],
];

/** A refusal, with each key that it names replaced by the label of that field in the form. */
export function inItsWords(form, refusal) {
  const labels = new Map();
  for (const field of form.querySelectorAll("label.field [name]")) {
    const [path, label] = [field.name.split("."), field.closest("label").firstChild.textContent.trim()];
    for (const start of path.keys()) labels.set(path.slice(start).join("."), label);
  }
  const plain = PLAINER.reduce((text, [from, to]) => text.replace(from, to), refusal);
  // A plain word, such as "zone", is a key only where it begins a clause.
  return plain.replace(/(^|[:;] )?\b([a-z][a-z\d]*(?:[._][a-z\d]+)*)\b( = [^ :]+)?/g, (all, begins, key) => {
    const isKey = labels.has(key) && (begins !== undefined || /[._]/.test(key));
    return isKey ? `${begins ?? ""}“${labels.get(key)}”` : all;
  });
}
