// Parts of a page that the server calculates while the rest is already shown.

const latest = new WeakMap();

async function fill(box, address) {
  latest.set(box, address);
  box.classList.add("is-loading");
  const answer = await fetch(address, { redirect: "error" }).catch(() => null);
  const html = answer?.ok ? await answer.text() : null;
  if (latest.get(box) !== address) return;
  box.querySelectorAll(".js-plotly-plot").forEach((plot) => Plotly.purge(plot));
  // Old figures must not stay under a new interval.
  box.innerHTML = html ?? '<div class="notice notice-error m-3" role="alert">The effects could not be calculated. Load the page again.</div>';
  box.classList.remove("is-loading");
  if (box.querySelector("[data-chart]")) (await import("./charts.js")).drawAll(box);
}

// data-fragment="address": load it into the element.
for (const box of document.querySelectorAll("[data-fragment]")) fill(box, box.dataset.fragment);

// data-live="selector": show the form's results there as it changes, and keep its values in the address.
for (const form of document.querySelectorAll("[data-live]")) {
  let timer;
  const update = () => {
    const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
    history.replaceState(null, "", `?${query}`);
    fill(document.querySelector(form.dataset.live), `?${query}&part=results`);
  };
  form.addEventListener("input", ({ target }) => {
    clearTimeout(timer);
    timer = setTimeout(update, target.type === "radio" ? 0 : 400);
  });
}
