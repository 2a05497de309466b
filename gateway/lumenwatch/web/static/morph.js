// Makes an element like its newer copy by changing only what differs, so that focus, selected
// text, scrolling and whatever is being typed stay as they are. Children are matched by id.

export function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
  } else if (!isInUse(old)) {
    copyAttributes(old, fresh);
    if (!old.matches("line-chart, fleet-map")) morphChildren(old, fresh);
    if (old.matches(".filters :is(input, select)")) old.value = intendedValue(old);
  }
}

function isInUse(element) {
  const isEdited = element === document.activeElement && element.matches("input, select, textarea");
  return isEdited || element.matches("dialog[open], [data-scripted]");
}

function intendedValue(control) {
  return control.querySelector("[selected]")?.value ?? control.defaultValue ?? "";
}

function copyAttributes(old, fresh) {
  for (const name of old.getAttributeNames()) {
    if (name !== "open" && !fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
}

function morphChildren(old, fresh) {
  const spare = Map.groupBy(old.childNodes, keyOf);
  const pairs = [...fresh.childNodes].map((child) => [spare.get(keyOf(child))?.shift(), child]);
  for (const left of [...spare.values()].flat()) {
    if (!left.matches?.("dialog[open]")) left.remove();
  }
  let next = old.firstChild;
  for (const [kept, child] of pairs) {
    if (kept) morph(kept, child);
    if (kept && holdsFocus(kept)) next = kept; // moving it would blur it: the others move instead
    if (kept && kept === next) next = next.nextSibling;
    else old.insertBefore(kept ?? child, next);
  }
}

function keyOf(node) {
  return `${node.nodeName}#${node.getAttribute?.("id") ?? ""}`;
}

function holdsFocus(node) {
  return node.contains(document.activeElement);
}
