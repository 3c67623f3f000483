// Start the page. Every other script only defines things.

const conceptMap = data.map ? new ConceptMap(data.map) : null;

// The passages and the names of files lie in a file beside the page, unless they are inside it or were left out.
function withPassages(start) {
  if (!data.passagesKey) return start();
  const script = element("script", { src: `${location.pathname.replace(/\.html?$/i, "")}.lines.js` });
  script.onload = script.onerror = () => {
    if (window.passages?.key === data.passagesKey) data.passages = window.passages;
    start();
  };
  document.head.append(script);
}

withPassages(() => {
  listenToTheList();
  addEventListener("click", rememberPlace, { capture: true }); // before a link leaves the view
  addEventListener("scroll", rememberPlaceSoon, { capture: true });
  addEventListener("popstate", () => showView(true));
  history.scrollRestoration = "manual";
  document.body.classList.toggle("events", Boolean(data.lengths));
  if (data.lengths) document.querySelector("nav .quiet").textContent = "/ goes to the search";
  byId("search").value = new URLSearchParams(location.search).get("search") ?? "";
  showVocabulary();
  showView(false);
});
