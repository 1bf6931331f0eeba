// Small behaviours that markup asks for with data attributes.

if (document.querySelector("[data-chart]")) import("./charts.js").then((charts) => charts.drawAll(document));

const glossary = document.querySelector("[data-terms]")?.dataset.terms;
if (glossary) import("./terms.js").then((terms) => terms.explainTerms(glossary));

for (const form of document.querySelectorAll("[data-submit-on-change]")) {
  form.addEventListener("change", (event) => {
    if (event.target.matches("select")) form.requestSubmit();
  });
}

// data-job="address": show the job's progress, and load the page again when it has ended.
for (const box of document.querySelectorAll("[data-job]")) {
  let pause = 250;
  const look = async () => {
    try {
      const job = await (await fetch(box.dataset.job)).json();
      if (!job.open) return location.reload();
      box.querySelector("progress")?.setAttribute("value", job.progress);
      box.querySelector("[data-job-message]")?.replaceChildren(job.message);
    } catch {
      // The server is away for a moment; the page keeps saying that it waits.
    }
    pause = Math.min(pause * 1.15, 3000);
    setTimeout(look, pause);
  };
  setTimeout(look, pause);
}

// data-suggest="address": offer names from the register while the user types.
const suggestions = Object.assign(document.createElement("datalist"), { id: "suggestions" });
document.body.append(suggestions);
let lastAsked; // all fields share the list, and answers may come in any order
document.addEventListener("input", async ({ target }) => {
  if (!target.dataset?.suggest) return;
  target.setAttribute("list", suggestions.id);
  const address = (lastAsked = new URL(target.dataset.suggest, location));
  address.searchParams.set("q", target.value);
  const answer = await fetch(address);
  if (!answer.ok) return;
  const { names } = await answer.json();
  if (address === lastAsked) suggestions.replaceChildren(...names.map(([name, about]) => new Option(about, name)));
});

// data-digit-keys: a digit chooses that option of the select, and moves on to data-after-digit.
function chooseByDigit(digit) {
  const select = document.querySelector("select[data-digit-keys]");
  if (!select?.options[digit]) return;
  select.selectedIndex = digit;
  document.querySelector("[data-after-digit]")?.focus();
}

// data-key="a": that key presses the element, or goes to the field, unless the user is typing.
document.addEventListener("keydown", (event) => {
  const typing = event.target.closest("textarea, select, input:not([type=checkbox], [type=radio])");
  if (typing || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  if (/^\d$/.test(event.key)) return chooseByDigit(Number(event.key));
  const element = document.querySelector(`[data-key="${CSS.escape(event.key.toLowerCase())}"]`);
  if (!element) return;
  event.preventDefault();
  if (element.matches("input")) element.select();
  else element.click();
});

// data-check-all="selector": tick all of those, or on a checkbox follow its own state.
document.addEventListener("click", ({ target }) => {
  const control = target.closest("[data-check-all]");
  if (!control) return;
  for (const box of document.querySelectorAll(control.dataset.checkAll)) box.checked = control.checked ?? true;
});

// What scrolls sideways must be reachable by the keyboard.
const scrolling = new ResizeObserver((entries) => {
  for (const { target } of entries) if (target.scrollWidth > target.clientWidth) target.tabIndex = 0;
});
for (const box of document.querySelectorAll(".table-responsive, .blocks")) scrolling.observe(box);

// A second click while the first is on its way would post the form twice.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.method !== "post" || event.defaultPrevented) return;
  if (form.dataset.sent) return event.preventDefault();
  form.dataset.sent = "yes";
  setTimeout(() => delete form.dataset.sent, 3000);
});

// data-most-bytes: refuse a file that is too large before it is sent. The server checks it too.
for (const input of document.querySelectorAll("[data-most-bytes]")) {
  input.addEventListener("change", () => {
    const tooLarge = input.files[0]?.size > Number(input.dataset.mostBytes);
    input.setCustomValidity(tooLarge ? input.dataset.tooLarge : "");
    input.reportValidity();
  });
}

// data-follows="address" data-fields="a b": show what that address makes of those fields of the page's form.
for (const box of document.querySelectorAll("[data-follows]")) {
  const fields = box.dataset.fields.split(" ").map((name) => document.querySelector(`main form [name="${name}"]`));
  let latest, pause;
  const refresh = async (address) => {
    const answer = await fetch(address).catch(() => null);
    const html = answer?.ok && !answer.redirected ? await answer.text() : "";
    if (address !== latest) return;
    box.innerHTML = html || '<p class="nothing">The effect could not be calculated. Load the page again.</p>';
    box.removeAttribute("aria-busy");
  };
  const ask = () => {
    const address = (latest = new URL(box.dataset.follows, location));
    for (const field of fields) address.searchParams.set(field.name, field.value);
    box.setAttribute("aria-busy", "true");
    clearTimeout(pause);
    pause = setTimeout(refresh, 200, address);
  };
  for (const field of fields) field.addEventListener("input", ask);
}
