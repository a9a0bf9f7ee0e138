// The page's requests to the console, and the refreshing of its live parts.
const PERIOD_MS = 1000;
const READ_TIMEOUT_MS = 5000;
const ACT_TIMEOUT_MS = 40000; // longer than the console waits for the dispatcher
const TOAST_MS = 8000;
const byId = (id) => document.getElementById(id);

// The token leaves the address bar, where any passer-by could read it, and stays with this tab.
const token = new URLSearchParams(location.search).get("token")?.trim() ?? "";
sessionStorage.setItem("token", token);
history.replaceState(null, "", location.pathname);

class Failure extends Error {
  // `status` is 0 if no answer came.
  constructor(message, status) {
    super(message);
    this.status = status;
  }

  get mayHaveWorked() {
    return this.status === 0 || this.status === 504;
  }
}

async function request(path, options, timeout) {
  let response, text;
  try {
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    response = await fetch(path, { ...options, headers, signal: AbortSignal.timeout(timeout) });
    text = await response.text();
  } catch {
    throw new Failure("The console does not answer.", 0);
  }
  if (response.ok) return text;
  const isOurs = response.headers.get("Content-Type")?.includes("json"); // a proxy's refusal is not
  throw isOurs ? new Failure(JSON.parse(text).error, response.status) : new Failure(`HTTP ${response.status}`, 0);
}

async function read(path, query) {
  const template = document.createElement("template");
  template.innerHTML = await request(`${path}?${new URLSearchParams(query)}`, {}, READ_TIMEOUT_MS);
  return template.content;
}

async function post(path, body) {
  try {
    return JSON.parse(await request(path, { method: "POST", body: JSON.stringify(body) }, ACT_TIMEOUT_MS));
  } finally {
    refresh();
  }
}

let asked = 0, shown = 0, lastAnswer = new Date();

async function refresh() {
  const turn = ++asked;
  const query = { find: byId("find").value, span: document.querySelector("[name=span]:checked").value };
  const parts = await read("page/live", query).catch((failure) => failure);
  if (turn < shown) return;
  shown = turn;
  const banner = byId("unreachable");
  banner.hidden = !(parts instanceof Error);
  if (banner.hidden) {
    lastAnswer = new Date();
    for (const part of [...parts.children]) patch(byId(part.id), part);
  } else {
    const why = parts.status === 401 ? "The console has a new token: open its new address." : "The console does not answer.";
    const text = `${why} All below is as it was at ${lastAnswer.toLocaleTimeString()}. Robots may still be moving.`;
    if (banner.textContent !== text) banner.textContent = text;
  }
  document.title = banner.hidden ? byId("heading").dataset.title : "Lost: the console";
  document.body.classList.toggle("stale", !banner.hidden || !byId("lost").hidden);
}

async function follow() {
  try {
    await refresh();
  } finally {
    setTimeout(follow, PERIOD_MS);
  }
}

let toastTimer;

function toast(text, tone = "") {
  Object.assign(byId("toast"), { textContent: text, className: tone });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").textContent = ""), TOAST_MS);
}

// Sends a dialog's form once at a time. A refusal stays in the dialog, with all that was typed.
function onSubmit(form, send) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.hasAttribute("aria-busy")) return;
    const refusal = form.querySelector(".refusal");
    refusal.textContent = "";
    form.setAttribute("aria-busy", "true");
    try {
      toast(await send(new FormData(form)));
      form.closest("dialog")?.close();
    } catch (failure) {
      refusal.textContent = failure.message;
      if (!form.closest("dialog")?.open) toast(failure.message, "bad");
    } finally {
      form.removeAttribute("aria-busy");
    }
  });
}
