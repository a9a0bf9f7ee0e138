// The operator's actions. All but a pause are asked about first, in a dialog that the console writes.
// `randomUUID` needs HTTPS, which a tablet on the shop floor may not have.
const newId = () => [...crypto.getRandomValues(new Uint32Array(3))].map((part) => part.toString(36)).join("");

async function control(body) {
  const answer = await post("api/control", body);
  return answer.message || `Done: ${body.action} ${body.target ?? ""}`;
}

let latestQuestion = 0;

async function ask(action, target) {
  const turn = ++latestQuestion;
  const content = await read("page/dialog", { action, target });
  if (turn !== latestQuestion) return;
  const dialog = byId("dialog");
  const form = content.querySelector("form");
  dialog.close();
  dialog.replaceChildren(content);
  dialog.showModal();
  if (!form) return;
  let requestId = newId();
  onSubmit(form, async (fields) => {
    const [to, stopped, reason] = [fields.get("to"), fields.get("stopped") === "yes", fields.get("reason")];
    try {
      return await control({ action, target, to, stopped, reason, request_id: requestId });
    } catch (failure) {
      if (failure.status === 422) requestId = newId(); // otherwise it may have been done, and must not be done twice
      throw failure;
    }
  });
}

async function act({ action, target }) {
  try {
    if (action === "pause") toast(await control({ action, request_id: newId() }));
    else await ask(action, target);
  } catch (failure) {
    toast(failure.message, "bad");
  }
}
