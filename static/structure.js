// The SIF structure form: shows as many channels as the voting has, and adds subsystems.

const list = document.getElementById("subsystems");
const total = document.getElementById("id_form-TOTAL_FORMS");

const MOST_CHANNELS = 64;

function addChannel(channels) {
  const last = channels.at(-1);
  const number = channels.length + 1;
  const added = last.cloneNode(true);
  const input = added.querySelector("input");
  const label = added.querySelector("label");
  added.dataset.channel = number;
  added.querySelectorAll(".field-error").forEach((error) => error.remove());
  input.classList.remove("is-invalid");
  for (const name of ["aria-invalid", "aria-describedby", "value"]) input.removeAttribute(name);
  input.value = "";
  input.name = input.name.replace(/\d+$/, number);
  input.id = label.htmlFor = `id_${input.name}`;
  label.textContent = `Channel ${number}`;
  last.after(added);
  channels.push(added);
}

function fitToVoting() {
  for (const subsystem of list.querySelectorAll("[data-subsystem]")) {
    const count = Number(subsystem.querySelector("[name$=voting]").value.split("oo")[1]);
    if (!(count >= 1 && count <= MOST_CHANNELS)) continue;
    const channels = [...subsystem.querySelectorAll("[data-channel]")];
    while (channels.length < count) addChannel(channels);
    for (const channel of channels) channel.hidden = channel.dataset.channel > count;
    subsystem.querySelector("[data-redundant]").hidden = count === 1;
  }
}

function addSubsystem() {
  const blank = document.getElementById("blank-subsystem").innerHTML;
  list.insertAdjacentHTML("beforeend", blank.replaceAll("__prefix__", total.value++));
  fitToVoting();
  list.lastElementChild.querySelector("input").focus();
}

list.addEventListener("input", fitToVoting);
document.getElementById("add-subsystem").addEventListener("click", addSubsystem);
if (list.children.length) fitToVoting();
else addSubsystem();
