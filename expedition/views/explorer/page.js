// The page's views. The address holds what is shown, so Back and Forward work as on any site.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const labelOf = (id) => data.names[id][0];
const concepts = new Map(data.concepts.map((concept) => [concept.id, Object.assign(concept, { label: labelOf(concept.id) })]));
const linkOf = (id) => (concepts.has(id) ? `#concept-${id}` : null);
const count = (number) => number.toLocaleString("en");
const quiet = (text) => element("p", { class: "quiet" }, text);
const card = (title, ...content) => element("section", {}, element("h3", {}, title), content);
const cards = (...each) => element("div", { class: "cards" }, each);
const heading = (...content) => element("h2", { tabindex: -1 }, content);
const facts = (pairs) => element("dl", {}, pairs.map(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]));
const row = (cells, tag = "td") => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
const table = (names, rows) =>
  element("div", { class: "scroll" }, element("table", {}, element("thead", {}, row(names, "th")), element("tbody", {}, rows.map((cells) => row(cells)))));
const partOf = (shown, all, what) => (shown < all ? quiet(`The ${count(shown)} ${what} of ${count(all)}.`) : null);

function chip(id, label = labelOf(id)) {
  if (linkOf(id)) return element("a", { class: "concept", href: linkOf(id) }, label);
  return element("span", { class: "concept", title: "Left out of this page" }, label);
}

// A picture can be drawn only once its place is in the document and has a width.
let undrawn = [];
function picture(kind, draw) {
  const node = element("div", { class: kind });
  undrawn.push(() => draw(node));
  return node;
}

function trialView() {
  const line = ([episode, pieces]) =>
    element("p", { class: "pieces" }, element("span", { class: "quiet" }, count(episode)), pieces.map(([id, label]) => chip(id, label)));
  return [
    heading("The trial"),
    cards(card("Results", facts(data.figures)), card("Settings", facts(data.settings))),
    cards(data.history.series.map(([name, values]) =>
      card(name[0].toUpperCase() + name.slice(1), picture("chart", (node) => drawHistory(node, data.history, values))))),
    element("h2", {}, "Lines as they were interpreted, by episode"),
    data.lines.map((group) => card(group.name, group.lines.map(line))),
  ];
}

function partsTree(id) {
  const [, left, right] = data.names[id];
  return element("li", {}, chip(id), left < 0 ? null : element("ul", {}, partsTree(left), partsTree(right)));
}

function evolutionView(evolution) {
  if (!evolution) return card("Evolution", quiet("Not available: the concept was not tracked, or the predictor was the user's own."));
  if (!evolution.step) return card("Evolution", quiet("Too few observations for any edge."));
  const [steps, items, rates, raised] = evolution.resets;
  const resets = steps.map((step, i) => [chip(items[i]), raised[i] ? "rose" : "fell", count(step), String(rates[i])]);
  return [
    cards(
      card("Learning rates", picture("chart", (node) => drawRates(node, evolution, labelOf))),
      card("Top probabilities", picture("chart", (node) => drawProbabilities(node, evolution, labelOf))),
    ),
    card(
      `Resets (${count(evolution.allResets)})`,
      quiet("An item's rate is reset when the item is first predicted, or its probability clearly rises or falls."),
      partOf(steps.length, evolution.allResets, "highest"),
      steps.length ? table(["item", "change", "observation", "new rate"], resets) : null,
    ),
  ];
}

function conceptView(concept) {
  const [targets, probabilities, rates] = concept.out;
  const [outs, ins, holonyms] = concept.totals;
  const predictions = targets.map((id, i) => [chip(id), probabilities[i].toFixed(4), rates[i] === null ? "" : String(rates[i])]);
  return [
    heading(element("span", { class: "concept", id: "chosen" }, concept.label)),
    quiet(`Concept ${concept.id}: made in episode ${count(concept.episode)} and used ${count(concept.count)} times, with ${count(ins)} edges in and ${count(outs)} out.`),
    cards(
      card("Neighbourhood", picture("map", (node) => drawNeighbourhood(node, concept, labelOf, linkOf))),
      card("Predictions", outs ? table(["next", "probability", "rate"], predictions) : quiet("None."), partOf(targets.length, outs, "most probable")),
      card("Parts", element("div", { class: "scroll" }, element("ul", { class: "tree" }, partsTree(concept.id)))),
      card(
        "Holonyms",
        holonyms ? element("p", { class: "pieces" }, concept.holonyms.map((id) => chip(id))) : quiet("It is part of no concept."),
        partOf(concept.holonyms.length, holonyms, "most used"),
      ),
    ),
    evolutionView(concept.evolution),
  ];
}

function showView(moveFocus) {
  const concept = concepts.get(Number(/^#concept-(\d+)$/.exec(location.hash)?.[1]));
  byId("view").querySelectorAll(".chart").forEach((chart) => Plotly.purge(chart));
  undrawn = [];
  byId("view").replaceChildren(...(concept ? conceptView(concept) : trialView()).flat(Infinity));
  undrawn.forEach((draw) => draw());
  if (moveFocus) focusView();
}

function focusView() {
  const title = byId("view").querySelector("h2");
  title.focus({ preventScroll: true });
  if (matchMedia("(max-width: 800px)").matches) title.scrollIntoView();
  else scrollTo(0, 0);
}

const PAGE = 100;
const listing = { key: "count", descending: true, shown: PAGE };

function showVocabulary() {
  const query = byId("search").value.normalize("NFC").replaceAll(" ", "␣");
  const { key, descending, shown } = listing;
  const found = data.concepts.filter((concept) => concept.label.toLowerCase().includes(query.toLowerCase()));
  found.sort((a, b) => (b.label === query) - (a.label === query) || ((a[key] > b[key]) - (a[key] < b[key])) * (descending ? -1 : 1));
  const rows = found.slice(0, shown).map((c) => row([chip(c.id), count(c.count), String(c.length), count(c.episode)]));
  byId("vocabulary").tBodies[0].replaceChildren(...rows);
  byId("more").hidden = found.length <= shown;
  byId("found").textContent = (query ? `${count(found.length)} of ` : "") + `${count(concepts.size)} concepts.` +
    (data.leftOut ? ` These are the most used: ${count(data.leftOut)} more are left out.` : "");
  for (const cell of byId("vocabulary").tHead.rows[0].cells) {
    cell.setAttribute("aria-sort", cell.dataset.key !== key ? "none" : descending ? "descending" : "ascending");
  }
}

function relist(change) {
  Object.assign(listing, { shown: PAGE }, change);
  showVocabulary();
}

for (const cell of byId("vocabulary").tHead.rows[0].cells) {
  const key = cell.dataset.key;
  cell.addEventListener("click", () => relist({ key, descending: key === listing.key ? !listing.descending : key !== "label" }));
}
byId("more").addEventListener("click", () => relist({ shown: listing.shown + 5 * PAGE }));
byId("skip").addEventListener("click", focusView);
byId("search").addEventListener("input", () => relist({}));
byId("search").addEventListener("keydown", (event) => event.key === "Enter" && byId("vocabulary").querySelector("a")?.click());
addEventListener("hashchange", () => showView(true));
showVocabulary();
showView(false);
