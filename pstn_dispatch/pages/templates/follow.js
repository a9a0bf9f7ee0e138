// Fetches this page again and swaps in what changed, keeping the reader's zoom, scrolling and open tables.
const PERIOD_MS = 1000;
const connection = document.getElementById("connection");
let tag = "";

function show(page) {
  const [old, fresh] = [document.querySelector("main"), page.querySelector("main")];
  const kept = [...old.querySelectorAll("[id]")].map((part) => {
    const { id, checked, open, scrollLeft, scrollTop } = part;
    return { id, state: { checked, open }, scroll: { scrollLeft, scrollTop } };
  });
  old.replaceWith(fresh);
  document.title = page.title;
  // How far a chart can scroll depends on its zoom, so that is restored first.
  for (const what of ["state", "scroll"]) {
    for (const part of kept) Object.assign(document.getElementById(part.id) ?? {}, part[what]);
  }
}

async function follow() {
  try {
    const response = await fetch("/", { headers: { "If-None-Match": tag } });
    if (response.ok) {
      show(new DOMParser().parseFromString(await response.text(), "text/html"));
      tag = response.headers.get("ETag");
    }
    connection.textContent = "Live";
    connection.className = "";
  } catch {
    connection.textContent = "Not connected";
    connection.className = "lost";
  }
  setTimeout(follow, PERIOD_MS);
}

setTimeout(follow, PERIOD_MS);
