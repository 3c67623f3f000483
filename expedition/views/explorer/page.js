// The page's views. The address holds what is shown, so Back and Forward work as on any site.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const formOf = (id) => data.names[id][4] ?? data.names[id][0].replaceAll(" ", "␣");
const forms = new Map(data.held[0].map((id, i) => {
  const [text, , , episode] = data.names[id];
  return [id, { id, text, episode, label: formOf(id), length: data.lengths?.[i] ?? [...text].length, count: data.held[1][i], ...data.details[id] }];
}));
const known = new Map([...forms.values()].map((concept) => [concept.text, concept]));
// A folded page lists words. Each has the id of its most used form, and every form leads to it.
const wordOf = new Map(data.words?.flatMap(([, ...ids]) => ids.map((id) => [id, ids[0]])));
const concepts = !data.words ? forms : new Map(data.words.map(([label, ...ids], i) => [ids[0], {
  ...forms.get(ids[0]), label, length: [...label].length, minor: i >= data.prominent, forms: ids.map((id) => forms.get(id)),
  count: ids.reduce((sum, id) => sum + forms.get(id).count, 0),
}]));
const labelOf = (id) => concepts.get(id)?.label ?? formOf(id);
const linkOf = (id) => (forms.has(id) ? `#concept-${wordOf.get(id) ?? id}` : null);
const kindOfConcept = new Map(data.map?.kindOf[0].map((id, i) => [id, data.map.kindOf[1][i]]));
// A neighbour is shown with the capitals that it has beside this concept.
const seenLabel = (id, side, other) => data.details[id]?.seenAs[side][other] ?? labelOf(other);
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

const breakable = (label) => label.split(/(?=␣)/).map((word, i) => (i ? [element("wbr"), word] : word));

function chip(id, label = labelOf(id)) {
  if (linkOf(id)) return element("a", { class: "concept", href: linkOf(id) }, breakable(label));
  return element("span", { class: "concept", title: "Not a concept in use, or left out of this page" }, label);
}

// A picture can be drawn only once its place is in the document and has a width.
const undrawn = { map: [], chart: [] };
function picture(kind, draw) {
  const node = element("div", { class: kind });
  undrawn[kind].push(() => draw(node));
  return node;
}

const drawPictures = (kind) => undrawn[kind].splice(0).forEach((draw) => draw());

// The first chart holds the page up while Plotly starts. So the rest of a view is shown first, and its
// charts wait until they are scrolled to, or until the view and the map have rested for a while.
const REST = 2500; // milliseconds
const watcher = new IntersectionObserver((entries) => entries.some((entry) => entry.isIntersecting) && drawPictures("chart"));
let restTimer = null;

function drawChartsWhenRested() {
  const mapIsMoving = conceptMap && performance.now() - conceptMap.lastDrawn < REST;
  if (mapIsMoving) restTimer = setTimeout(drawChartsWhenRested, REST / 5);
  else drawPictures("chart");
}

function drawChartsLater() {
  watcher.disconnect();
  byId("view").querySelectorAll(".chart").forEach((chart) => watcher.observe(chart));
  clearTimeout(restTimer);
  restTimer = setTimeout(drawChartsWhenRested, REST);
}

// A piece that is no concept has no label from Python, so the same rules are applied here.
const labelOfText = (text) => text
  .replace(/[\p{C}\p{Z}\\␣]/gu, (character) => {
    const code = character.codePointAt(0);
    const [letter, digits] = code < 0x100 ? ["x", 2] : code < 0x10000 ? ["u", 4] : ["U", 8];
    return { " ": "␣", "\\": "\\\\" }[character] ?? `\\${letter}${code.toString(16).padStart(digits, "0")}`;
  })
  .replace(/(^|␣)(?=\p{M})/gu, "$1◌");

let [typed, split, joinPhrases] = ["", null, null];
function splitView() {
  const input = element("input", { id: "typed", maxlength: 1000, placeholder: "Type or paste any text", "aria-label": "Text to split", autocomplete: "off", spellcheck: "false" });
  const output = element("p", { id: "split", class: "pieces", "aria-live": "polite" });
  const show = () => {
    typed = input.value;
    if (typed && data.wholeLetters !== null) split ??= wordsSplitter(data.wholeLetters, known, data.total, data.conventions);
    if (typed) split ??= data.model ? guidedSplitter(data.model, known, data.total) : (text) => splitFewest(text, known);
    const words = typed ? split(typed.normalize("NFC")) : [];
    const pieces = typed && data.phrases ? (joinPhrases ??= phraseJoiner(data.phrases))(words) : words;
    output.replaceChildren(...pieces.map((piece) => (known.has(piece) ? chip(known.get(piece).id, known.get(piece).label) : chip(null, labelOfText(piece)))));
  };
  input.value = typed;
  input.addEventListener("input", show);
  show();
  const approximate = "This page only approximates the segment command, which judges each gap by its nets. Here a word with no spaces around it must be known, or it comes out in pieces. A grey piece is not a concept in use.";
  const caveat = data.wholeLetters !== null ? approximate : data.leftOut ? `This page leaves out ${count(data.leftOut)} concepts, so its splitting can differ from the segment command's.` : "This is how the segment command splits it. A grey piece is not a concept in use.";
  return card("Split your own text", input, output, element("p", { id: "caveat", class: "quiet" }, caveat));
}

const chips = (ids) => element("p", { class: "pieces" }, ids.map((id) => chip(id)));

function phrasesView() {
  const { best, total } = data.phrases;
  return card("The best phrases", total ? chips(best) : quiet("None so far."), partOf(best.length, total, "best"));
}

function kindsView() {
  const rows = data.map.kinds.map(({ members, share }, kind) => [kindLink(kind, 0), chips(members.slice(0, data.lengths ? 3 : 5)), percent(share)]);
  return card("Kinds", element("div", { id: "kinds" }, table(["", "most typical", "of uses"], rows)));
}

function kinView(id) {
  const dot = conceptMap?.dotOf.get(id);
  const holding = data.phrases?.holding[id];
  if (!kindOfConcept.has(id)) return [];
  return element("section", { id: "kin" }, element("h3", {}, "Its company"), facts([
    ["Kind", [kindLink(kindOfConcept.get(id), 5), dot ? [" · ", element("a", { href: `#map-${id}` }, "Show on the map")] : []]],
    ...(dot?.similar.length ? [["Similar", chips(dot.similar)]] : []),
    ...(holding ? [["In phrases", chips(holding)]] : []),
  ]));
}

function trialView() {
  const stage = ([episode, pieces]) =>
    element("p", { class: "pieces" }, element("span", { class: "quiet" }, count(episode)), pieces.map(([id, label]) => chip(id, label)));
  const [sources, targets, probabilities, lifts, sourceLabels, targetLabels] = data.links;
  const links = sources.map((id, i) => [[chip(id, sourceLabels[i]), " → ", chip(targets[i], targetLabels[i])], probabilities[i].toFixed(3), `×${count(lifts[i])}`]);
  return [
    heading("The trial"),
    conceptMap?.node ?? [],
    data.lengths ? [] : splitView(),
    cards(data.phrases ? phrasesView() : [], data.map ? kindsView() : []),
    !data.stages.length ? [] : card(`The same ${data.lengths ? "cases" : "lines"} at several stages, by episode`, data.stages.map((line) => element("div", { class: "stages" }, line.map(stage)))),
    cards(
      card("Results", facts(data.figures)),
      card("Settings", facts(data.settings)),
      card("Telling links", quiet("Busy edges, by lift: their probability over their target's prior."), table(["link", "probability", "lift"], links)),
    ),
    cards(data.history.series.map(([name, values], i) =>
      card(name[0].toUpperCase() + name.slice(1), picture("chart", (node) => drawHistory(node, data.history, values)), !i && data.history.note ? quiet(`${data.history.note}.`) : null))),
  ];
}

function familyTree(id) {
  const [, left, right, episode] = data.names[id];
  const own = element("div", {}, chip(id, formOf(id)), element("span", { class: "born quiet" }, count(episode)));
  return element("li", {}, own, left < 0 ? null : element("ul", {}, familyTree(left), familyTree(right)));
}

function evolutionView(evolution) {
  if (!evolution) return card("Evolution", quiet("Not available: the concept was not tracked, or the predictor was the user's own."));
  if (!evolution.step) return card("Evolution", quiet("Too few observations for any edge."));
  const [steps, items, rates, raised] = evolution.resets;
  const resets = steps.map((step, i) => [chip(items[i], formOf(items[i])), raised[i] ? "rose" : "fell", count(step), String(rates[i])]);
  return [
    cards(
      card("Learning rates", picture("chart", (node) => drawRates(node, evolution, formOf))),
      card("Top probabilities", picture("chart", (node) => drawProbabilities(node, evolution, formOf))),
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
  const story = `Concept ${concept.id}: made in episode ${count(concept.episode)} and used ${count(concept.count)} times${data.remembers ? " lately" : ""}`;
  const title = heading(element("span", { class: "concept", id: "chosen" }, concept.label));
  const family = card("Family tree", quiet("Under each part is the episode in which it was made."), element("div", { class: "scroll" }, element("ul", { class: "tree" }, familyTree(concept.id))));
  const spellings = !concept.forms ? [] : element("p", { id: "forms", class: "quiet" },
    `Its forms: ${concept.forms.map((form) => `${form.label} (${count(form.count)})`).join(", ")}. The family tree and the rates are those of ${formOf(concept.id)}.`);
  if (!concept.out) return [title, quiet(`${story}. This page has edges and rates only for the most used concepts.`), spellings, kinView(concept.id), family];
  const [targets, probabilities, rates, lifts] = concept.out;
  const [outs, ins, holonyms] = concept.totals;
  const predictions = targets.map((id, i) => [chip(id, seenLabel(concept.id, "out", id)), probabilities[i].toFixed(4), `×${count(lifts[i])}`, rates[i] === null ? "" : String(rates[i])]);
  return [
    title,
    quiet(`${story}, with ${count(ins)} edges in and ${count(outs)} out.`),
    spellings,
    cards(
      card("Neighbourhood", picture("map", (node) => drawNeighbourhood(node, concept, (id, side) => (side ? seenLabel(concept.id, side, id) : labelOf(id)), linkOf))),
      card("Predictions", outs ? table(["next", "probability", "lift", "rate"], predictions) : quiet("None."), partOf(targets.length, outs, "most probable")),
      kinView(concept.id),
      family,
      card(
        "Holonyms",
        holonyms ? chips(concept.holonyms) : quiet("It is part of no concept."),
        partOf(concept.holonyms.length, holonyms, "most used"),
      ),
    ),
    evolutionView(concept.evolution),
  ];
}

function showView(moveFocus) {
  const concept = concepts.get(Number(/^#concept-(\d+)$/.exec(location.hash)?.[1]));
  byId("view").querySelectorAll(".chart").forEach((chart) => window.Plotly?.purge(chart));
  undrawn.chart = [];
  byId("view").replaceChildren(...(concept ? conceptView(concept) : trialView()).flat(Infinity));
  drawPictures("map");
  drawChartsLater();
  if (moveFocus) focusView();
  showOnMap();
}

// The addresses #kind-3 and #map-17 are the front page, with that kind or concept chosen on the map.
function showOnMap() {
  const [, what, number] = /^#(kind|map)-(\d+)$/.exec(location.hash) ?? [];
  const dot = what === "map" && conceptMap?.dotOf.get(Number(number));
  if (dot) conceptMap.goTo(dot);
  if (what === "kind" && data.map?.kinds[Number(number)]) {
    conceptMap.showAll();
    conceptMap.chooseKind(Number(number));
  }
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
  const asked = byId("search").value.normalize("NFC");
  const query = data.lengths ? asked : (data.words ? asked.replace(/^[ ␣]+(?=.)/, "") : asked).replaceAll(" ", "␣");
  const { key, descending, shown } = listing;
  const found = [...concepts.values()].filter((concept) => concept.label.toLowerCase().includes(query.toLowerCase()));
  found.sort((a, b) => (b.label === query) - (a.label === query) || (key === "count" && descending && !!a.minor - !!b.minor) || ((a[key] > b[key]) - (a[key] < b[key])) * (descending ? -1 : 1));
  const rows = found.slice(0, shown).map((c) => row([chip(c.id), count(c.count), String(c.length), count(c.episode)]));
  byId("vocabulary").tBodies[0].replaceChildren(...rows);
  byId("more").hidden = found.length <= shown;
  byId("found").textContent = (query ? `${count(found.length)} of ` : "") + `${count(concepts.size)} concepts.` +
    (data.leftOut ? ` These are the most used: ${count(data.leftOut)} more are left out.` : "") +
    (data.outOfUse ? ` ${count(data.outOfUse)} that are out of use are not listed.` : "");
  for (const cell of byId("vocabulary").tHead.rows[0].cells) {
    cell.setAttribute("aria-sort", cell.dataset.key !== key ? "none" : descending ? "descending" : "ascending");
  }
  return query ? found.map((concept) => concept.id) : null;
}

function relist(change) {
  Object.assign(listing, { shown: PAGE }, change);
  return showVocabulary();
}

const conceptMap = data.map ? new ConceptMap(data.map) : null;
for (const cell of byId("vocabulary").tHead.rows[0].cells) {
  const key = cell.dataset.key;
  cell.addEventListener("click", () => relist({ key, descending: key === listing.key ? !listing.descending : key !== "label" }));
}
byId("more").addEventListener("click", () => relist({ shown: listing.shown + 5 * PAGE }));
byId("skip").addEventListener("click", focusView);
byId("search").addEventListener("input", () => {
  const matches = relist({});
  conceptMap?.find(matches);
});
byId("search").addEventListener("keydown", (event) => event.key === "Enter" && byId("vocabulary").querySelector("a")?.click());
addEventListener("hashchange", () => showView(true));
document.body.classList.toggle("events", Boolean(data.lengths));
document.querySelector("nav .quiet").hidden = Boolean(data.lengths);
showVocabulary();
showView(false);
