// The SIF structure form: shows as many channels as the voting has, and adds subsystems.

const list = document.getElementById("subsystems");
const total = document.getElementById("id_form-TOTAL_FORMS");

function fitToVoting() {
  for (const subsystem of list.querySelectorAll("[data-subsystem]")) {
    const count = Number(subsystem.querySelector("[name$=voting]").value.split("oo")[1]);
    for (const channel of subsystem.querySelectorAll("[data-channel]")) channel.hidden = channel.dataset.channel > count;
    subsystem.querySelector("[data-redundant]").hidden = count === 1;
  }
}

function addSubsystem() {
  const blank = document.getElementById("blank-subsystem").innerHTML;
  list.insertAdjacentHTML("beforeend", blank.replaceAll("__prefix__", total.value++));
  fitToVoting();
  list.lastElementChild.querySelector("input").focus();
}

list.addEventListener("change", fitToVoting);
document.getElementById("add-subsystem").addEventListener("click", addSubsystem);
if (list.children.length) fitToVoting();
else addSubsystem();
