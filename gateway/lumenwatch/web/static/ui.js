// Small pieces that the other scripts share.

const PLAIN_MS = 5000;
const WITH_ACTION_MS = 30000;
let timer;

/** A short message at the foot of the page, which may offer one action. */
export function toast(words, action, isBad = false) {
  const element = document.getElementById("toast");
  element.classList.toggle("bad", isBad);
  element.replaceChildren(words, action ?? "");
  clearTimeout(timer);
  timer = setTimeout(() => element.replaceChildren(), action || isBad ? WITH_ACTION_MS : PLAIN_MS);
}

export function counted(count, thing) {
  return `${count.toLocaleString("en")} ${thing}${count === 1 ? "" : "s"}`;
}

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
