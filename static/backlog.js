// The list of notifications to review, by keyboard.

const boxes = [...document.querySelectorAll("[data-run]")];
let current = -1;

function moveTo(index) {
  const box = boxes[Math.max(0, Math.min(index, boxes.length - 1))];
  box?.focus({ preventScroll: true });
  box?.scrollIntoView({ block: "center", behavior: "instant" });
}

// Ticks the whole run, or unticks it if it is ticked already.
function tickRun(name) {
  const run = boxes.filter((box) => box.dataset.run === name);
  const tick = run.some((box) => !box.checked);
  for (const box of run) box.checked = tick;
  showCount();
  return boxes.indexOf(run.at(-1));
}

function showCount() {
  const count = boxes.filter((box) => box.checked).length;
  document.querySelector("[data-ticked]").textContent = count ? `${count} ticked` : "";
}

const ON_ROW = {
  x: (box) => box.click(),
  g: (box) => moveTo(tickRun(box.dataset.run)),
  o: (box) => box.closest("tr").querySelector("a").click(),
};

document.addEventListener("keydown", (event) => {
  const typing = event.target.closest("textarea, select, input:not([type=checkbox])");
  if (typing || event.ctrlKey || event.metaKey || event.altKey || !boxes.length) return;
  const key = event.key.toLowerCase();
  const arrows = boxes.includes(event.target) ? { arrowdown: 1, arrowup: -1 } : {};
  const step = { j: 1, k: -1, ...arrows }[key];
  if (step) moveTo(current + step);
  else if (key in ON_ROW && !event.repeat) {
    if (current < 0) moveTo(0);
    ON_ROW[key](boxes[current]);
  } else return;
  event.preventDefault();
});

document.addEventListener("focusin", ({ target }) => {
  const box = target.closest("tr")?.querySelector("[data-run]");
  if (box) current = boxes.indexOf(box);
});
document.addEventListener("click", ({ target }) => target.dataset.tickRun && tickRun(target.dataset.tickRun));
document.addEventListener("change", showCount);
showCount();
