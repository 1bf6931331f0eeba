// Brings a part of the page up to date in place, so that focus, half-made clicks and drawn charts survive.

import { drawAll } from "../charts.js";

// `isBusy(input)` says that the user has typed something there which the new HTML does not know of.
export function morph(root, html, isBusy = () => false) {
  const fresh = Object.assign(document.createElement("template"), { innerHTML: html });
  morphChildren(root, fresh.content, isBusy);
}

export async function showResults(root, html) {
  morph(root, html);
  if (root.querySelector("[data-chart]")) await drawAll(root);
}

function morphChildren(old, fresh, isBusy) {
  const wanted = [...fresh.childNodes];
  while (old.childNodes.length > wanted.length) old.lastChild.remove();
  wanted.forEach((node, index) => {
    const present = old.childNodes[index];
    if (!present) old.append(node);
    else if (identity(present) !== identity(node)) present.replaceWith(node);
    else if (node.nodeType === Node.ELEMENT_NODE) morphElement(present, node, isBusy);
    else if (present.nodeValue !== node.nodeValue) present.nodeValue = node.nodeValue;
  });
}

function identity(node) {
  const title = node.nodeName === "DETAILS" ? node.firstElementChild.textContent : "";
  return [node.nodeName, node.dataset?.control, node.dataset?.chart, node.dataset?.fold, title].join();
}

function morphElement(old, fresh, isBusy) {
  if (old.matches(".plot")) return (old.style.height = fresh.style.height);
  if (old.matches(".chart-data")) return;
  const { value, checked } = fresh;
  const typed = old.value;
  if (old.matches("details")) {
    // A fold stays as the user left it, until something in it comes into use.
    const isNeeded = fresh.hasAttribute("data-needed");
    if (isNeeded && !old.hasAttribute("data-needed")) old.open = true;
    old.toggleAttribute("data-needed", isNeeded);
  } else {
    for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  morphChildren(old, fresh, isBusy);
  if (!old.matches("input, select")) return;
  const shown = isBusy(old) ? typed : value;
  if (old.type === "checkbox") old.checked = isBusy(old) ? old.checked : checked;
  else if (old.value !== shown) old.value = shown;
}
