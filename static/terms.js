// Lets the glossary's words explain themselves in headings, labels and badges.

const LABELS = "th, dt, .tile-label, .card-title, .form-label, .tone";
const tip = Object.assign(document.createElement("div"), { id: "term-tip", role: "tooltip", hidden: true });
const seen = new WeakSet();
const reachable = new Set(); // the keyboard stops at each term once
let meanings; // by the word in lower case
let inLabel; // matches the words that mean the same in any label: abbreviations, and phrases
let shownFor;

export async function explainTerms(address) {
  if (!sessionStorage.getItem(address)) {
    const answer = await fetch(address).catch(() => null);
    if (!answer?.ok || answer.redirected) return;
    sessionStorage.setItem(address, await answer.text());
  }
  const terms = Object.entries(JSON.parse(sessionStorage.getItem(address)));
  meanings = new Map(terms.map(([word, meaning]) => [word.toLowerCase(), meaning]));
  const distinct = terms.map(([word]) => word).filter((word) => /\s|^[A-Z\d]+$|.[A-Z]/.test(word));
  const patterns = distinct.sort((one, other) => other.length - one.length).map(patternFor);
  inLabel = new RegExp(`(?<![\\w-])(${patterns.join("|")})s?(?![\\w-])`, "g");
  const main = document.querySelector("main");
  main.append(tip);
  markAll();
  new MutationObserver(markAll).observe(main, { childList: true, subtree: true });
}

function patternFor(word) {
  const escaped = word.replace(/[^\w\s]/g, (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return escaped.replace(/^[A-Z](?=[a-z])/, (initial) => `[${initial}${initial.toLowerCase()}]`);
}

function markAll() {
  for (const label of document.querySelectorAll(`main :is(${LABELS})`)) {
    if (seen.has(label) || label.closest(".manual")) continue;
    seen.add(label);
    const walker = document.createTreeWalker(label, NodeFilter.SHOW_TEXT);
    const texts = [];
    while (walker.nextNode()) texts.push(walker.currentNode);
    for (const text of texts) if (!text.parentElement.closest(".term")) mark(text);
  }
}

function mark(text) {
  const whole = text.data.trim().toLowerCase();
  const word = [whole, whole.replace(/s$/, "")].find((each) => meanings.has(each));
  const matches = word
    ? [{ word, start: text.data.search(/\S/), length: whole.length }]
    : [...text.data.matchAll(inLabel)].map((found) => ({
        word: found[1].toLowerCase(),
        start: found.index,
        length: found[0].length,
      }));
  if (!matches.length) return;
  // One element for all the pieces, or a flex container would lay them out apart.
  const holder = document.createElement("span");
  text.replaceWith(holder);
  holder.append(text);
  for (const { word, start, length } of matches.reverse()) {
    const range = document.createRange();
    range.setStart(text, start);
    range.setEnd(text, start + length);
    const term = Object.assign(document.createElement("span"), { className: "term" });
    term.dataset.term = word;
    range.surroundContents(term);
    if (!reachable.has(word) && !term.closest("a, button, label, summary")) {
      reachable.add(word);
      term.tabIndex = 0;
    }
  }
}

function show(term, described = term) {
  hide();
  tip.textContent = meanings.get(term.dataset.term);
  tip.hidden = false;
  shownFor = described;
  described.setAttribute("aria-describedby", tip.id);
  const box = term.getBoundingClientRect();
  const left = Math.min(box.left, document.documentElement.clientWidth - tip.offsetWidth - 8);
  const fitsBelow = box.bottom + tip.offsetHeight + 8 < innerHeight;
  tip.style.left = `${Math.max(left, 8)}px`;
  tip.style.top = `${fitsBelow ? box.bottom + 4 : box.top - tip.offsetHeight - 4}px`;
}

function hide() {
  tip.hidden = true;
  shownFor?.removeAttribute("aria-describedby");
  shownFor = null;
}

document.addEventListener("mouseover", ({ target }) => {
  const term = target.closest(".term");
  if (term) show(term);
  else hide();
});
document.addEventListener("focusin", ({ target }) => {
  const term = target.closest(".term") ?? (target.matches("a") && target.querySelector(".term"));
  if (term) show(term, target);
  else hide();
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && hide());
document.addEventListener("scroll", () => (shownFor?.matches(".term:focus") ? show(shownFor) : hide()), true);
