// Follows a calculation over all its jobs, shows its result so far, and loads the page again when it has ended.

import { showResults } from "./morph.js";

const box = document.querySelector("[data-follow]");

for (let pause = 250; ; pause = Math.min(pause * 1.1, 2000)) {
  await new Promise((resolve) => setTimeout(resolve, pause));
  const state = await fetch(box.dataset.follow)
    .then((answer) => answer.json())
    .catch(() => null);
  if (!state) continue;
  if (!state.open) break;
  box.querySelector("progress").value = state.progress;
  box.querySelector("[role=status]").textContent = state.message;
  if (state.results) await showResults(document.querySelector("[data-results]"), state.results);
}
location.reload();
