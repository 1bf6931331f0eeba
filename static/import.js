// Files can be dropped on the whole box, and one past the limit is refused before it is sent.
for (const box of document.querySelectorAll("[data-drop]")) {
  const input = box.querySelector("input");
  const most = Number(input.dataset.mostBytes);
  const check = () => {
    const large = [...input.files].find((file) => file.size > most);
    input.setCustomValidity(large ? `${large.name} is larger than the limit of ${most / 1e6} MB.` : "");
    input.reportValidity();
  };
  input.addEventListener("change", check);
  box.addEventListener("dragover", (event) => {
    event.preventDefault();
    box.classList.add("is-over");
  });
  box.addEventListener("dragleave", () => box.classList.remove("is-over"));
  box.addEventListener("drop", (event) => {
    event.preventDefault();
    box.classList.remove("is-over");
    input.files = event.dataTransfer.files;
    check();
  });
}
