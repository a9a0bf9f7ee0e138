// A reload asks for the page without its token. This tab's own is tried, once.
const kept = sessionStorage.getItem("token");
sessionStorage.removeItem("token");
if (kept && !location.search) location.replace(`?${new URLSearchParams({ token: kept })}`);
else history.replaceState(null, "", location.pathname);
