// Start the page. Every other script only defines things.

const conceptMap = data.map ? new ConceptMap(data.map) : null;
listenToTheList();
addEventListener("click", rememberPlace, { capture: true }); // before a link leaves the map
addEventListener("popstate", () => showView(true));
document.body.classList.toggle("events", Boolean(data.lengths));
document.querySelector("nav .quiet").hidden = Boolean(data.lengths);
showVocabulary();
showView(false);
