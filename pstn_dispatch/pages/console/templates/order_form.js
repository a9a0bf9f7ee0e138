// The form for a new order. It keeps its plan and robots, since the next order is often like the last.
const orderForm = byId("order-form");

function robotsOf(fields) {
  const robots = new Map();
  fields.getAll("role").forEach((text, row) => {
    const role = text.trim();
    const candidates = fields.getAll("candidates")[row].split(",").map((name) => name.trim()).filter(Boolean);
    if (candidates.length && !role) throw new Error(`Name the role for ${candidates.join(", ")}.`);
    if (candidates.length) robots.set(role, [...(robots.get(role) ?? []), ...candidates]);
  });
  return Object.fromEntries(robots);
}

onSubmit(orderForm, async (fields) => {
  const [name, due] = [fields.get("name").trim(), fields.get("due").trim()];
  const body = { plan: fields.get("plan"), name, due, priority: +fields.get("priority"), robots: robotsOf(fields) };
  const { order } = await post("api/orders", body).catch((failure) => {
    if (!failure.mayHaveWorked || name) throw failure;
    throw new Error("No answer came, so the order may have been taken. Look at the list before you send it again.");
  });
  orderForm.elements.name.value = "";
  if (order.state !== "queued" && order.state !== "underway" && order.state !== "held_up") {
    return `${order.name} was submitted before, and has ended: ${order.state.replace("_", " ")}.`;
  }
  const chance = order.chance === null ? "" : ` Its chance of being on time is ${Math.floor(100 * order.chance)}%.`;
  return `${order.name} is accepted.${chance}`;
});

byId("add-role").addEventListener("click", () => {
  const row = byId("roles").appendChild(byId("roles").firstElementChild.cloneNode(true));
  for (const input of row.children) input.value = "";
  row.firstElementChild.focus();
});

byId("plan-file").addEventListener("change", async ({ target }) => {
  if (target.files.length) orderForm.elements.plan.value = await target.files[0].text();
  target.value = ""; // so that the same file can be read again once it is mended
});
