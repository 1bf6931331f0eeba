// Sends what the user does in a study's form to the server, one request at a time, and shows what comes back.

import { morph, showResults } from "./morph.js";

const PAUSE = 180;
const MOST_EDITS = 50;
const editor = document.querySelector("[data-editor]");
const [form, results, offline] = ["form", "results", "offline"].map((name) => editor.querySelector(`[data-${name}]`));
const save = document.getElementById("save");
const maySave = Boolean(document.querySelector("button[form=save]"));
const undo = document.querySelector("[data-undo]");

const edits = []; // [control, text], not yet answered
const earlier = []; // drafts to go back to
let fingerprint, timer, sending, background, isWanted, isLeaving, isUndoing, isRenamed;

const isChanged = () => edits.length > 0 || isRenamed || (fingerprint && fingerprint !== editor.dataset.saved);

function request(pause = 0) {
  isWanted = true;
  if (pause <= PAUSE) results.ariaBusy = true;
  clearTimeout(timer);
  timer = setTimeout(flush, pause);
}

async function flush() {
  sending ??= (async () => {
    while (isWanted && (await send()));
  })().finally(() => (sending = null));
  await sending;
}

async function send() {
  isWanted = edits.length > MOST_EDITS;
  const sent = edits.slice(0, MOST_EDITS);
  const draft = isUndoing ? earlier.at(-1) : save.elements.draft.value;
  const wasUndoing = isUndoing;
  const body = new FormData();
  body.set("draft", draft);
  body.set("view", editor.querySelector("[data-view][aria-pressed=true]").dataset.view);
  body.set("background", background ?? "");
  background = null;
  for (const [control, text] of sent) {
    body.append("control", control);
    body.append("text", text);
  }
  let answer;
  try {
    const headers = { "X-CSRFToken": csrfToken() };
    answer = await (await fetch(editor.dataset.editor, { method: "POST", body, headers })).json();
  } catch {
    offline.hidden = false;
    request(3000);
    return false;
  }
  offline.hidden = true;
  edits.splice(0, edits.length, ...edits.filter((edit) => !sent.includes(edit)));
  if (wasUndoing) {
    earlier.pop();
    isUndoing = false;
  } else if (fingerprint && fingerprint !== answer.fingerprint) earlier.push(draft);
  await show(answer, wasUndoing);
  return true;
}

// Signing in again in another tab changes the token.
function csrfToken() {
  const field = save.elements.csrfmiddlewaretoken;
  field.value = document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1] ?? field.value;
  return field.value;
}

async function show(answer, overwrite) {
  save.elements.draft.value = answer.draft;
  fingerprint = answer.fingerprint;
  undo.disabled = !earlier.length;
  const isTyping = (input) => input === document.activeElement && input.type === "text" && !overwrite;
  morph(form, answer.form, (input) => isTyping(input) || edits.some(([control]) => control === input.dataset.control));
  if (!edits.length) form.ariaDisabled = null;
  showChanged();
  for (const link of document.querySelectorAll("[data-for-case]")) link.href = link.href.replace(/\d+$/, answer.case);
  await showResults(results, answer.results);
  results.ariaBusy = isWanted;
  if (answer.waiting && !isWanted) request(700);
}

function showChanged() {
  if (!save.elements.opened_version.value) return;
  for (const mark of document.querySelectorAll("[data-unsaved]")) mark.hidden = !isChanged();
}

// After a button the form may become another case or channel, so it takes nothing until it has.
for (const type of ["beforeinput", "click", "change"]) {
  const hold = (event) => {
    if (!form.ariaDisabled) return;
    event.preventDefault();
    event.stopPropagation();
  };
  form.addEventListener(type, hold, { capture: true });
}

function edit(control, text, pause) {
  if (pause && edits.at(-1)?.[0] === control) edits.pop();
  edits.push([control, text]);
  request(pause);
}

form.addEventListener("input", ({ target }) => {
  if ("live" in target.dataset) edit(target.dataset.control, target.value, PAUSE);
});
form.addEventListener("change", ({ target }) => {
  if ("live" in target.dataset) return request();
  edit(target.dataset.control, target.type === "checkbox" && !target.checked ? "" : target.value);
});
editor.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.control) {
    form.ariaDisabled = true;
    edits.push([button.dataset.control, ""]);
  } else if (button?.dataset.background) background = button.dataset.background;
  else if (button?.dataset.view) for (const each of button.parentElement.children) each.ariaPressed = each === button;
  else return;
  request();
});
undo.addEventListener("click", async () => {
  await flush();
  isUndoing = earlier.length > 0 && !edits.length;
  request();
});

save.addEventListener("input", () => {
  isRenamed = true;
  showChanged();
});
save.addEventListener("submit", async (event) => {
  if (!maySave) return event.preventDefault();
  if (!edits.length && !isUndoing) return (isLeaving = true);
  event.preventDefault();
  await flush();
  if (!edits.length && !isUndoing) save.requestSubmit(event.submitter);
});
addEventListener("beforeunload", (event) => {
  if (isChanged() && !isLeaving && maySave) event.preventDefault();
});

// A chart drawn while its tab was hidden has no width yet.
document.addEventListener("shown.bs.tab", () => dispatchEvent(new Event("resize")));
if (location.hash === "#answers") addEventListener("load", () => document.querySelector('[data-bs-target="#answers"]')?.click());
// Until now, what was typed would have been shown but never sent.
for (const fields of editor.querySelectorAll("fieldset")) fields.disabled = false;
request();
