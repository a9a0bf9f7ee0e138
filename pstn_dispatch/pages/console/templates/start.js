// Connects the buttons and the keys, and starts following the shift. No key moves a robot.
const KEYS = {
  a: () => byId("needs").focus(),
  o: () => byId("orders").focus(),
  r: () => byId("robots").focus(),
  n: () => byId("new-order").click(),
  "/": () => byId("find").focus(),
};

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.action) act(button.dataset);
  else if (button?.hasAttribute("data-close")) button.closest("dialog").close();
  else if (button?.id === "new-order") byId("order-dialog").showModal();
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input[type=search]") || document.querySelector("dialog[open]");
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, event.key)) return;
  event.preventDefault();
  KEYS[event.key]();
});

for (const input of document.querySelectorAll("#find, [name=span]")) input.addEventListener("input", refresh);
document.addEventListener("visibilitychange", refresh); // a sleeping tablet's timers have stood still
follow();
