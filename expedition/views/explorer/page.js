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
// The list and the family tree give the birth of a word's most used form. Its dot comes with its first form.
[...concepts.values()].forEach((concept, i) => Object.assign(concept, { born: data.born[i] }));
const keyOf = (label) => label.replace(/^␣+(?=.)/, "").replace(/[’ʼ]/g, "'").replace(/(^|[␣-])./gu, (start) => start.toLowerCase());
const byKey = new Map([...concepts.values()].reverse().map((concept) => [data.lengths ? concept.label : keyOf(concept.label), concept]));
const UNIT = data.lengths ? "case" : "line";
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

// Any form of a word leads to its page.
const chipOfLabel = (label) => chip(byKey.get(data.lengths ? label : keyOf(label))?.id, label);
// A word or a phrase whose use changed has a page even if it is no concept.
const changedItems = new Map(data.calendar?.items.map(([text, key]) => [text, key]));

function chipOfText(text) {
  const key = changedItems.get(text);
  if (key === undefined) return chipOfLabel(labelOfText(text));
  if (forms.has(key)) return chip(key, labelOfText(text));
  return element("a", { class: "concept", href: `#item-${key}` }, breakable(labelOfText(text)));
}

function itemView(key) {
  const [text] = [...changedItems].find(([, own]) => own === key);
  return [heading(element("span", { class: "concept", id: "chosen" }, labelOfText(text))), textView(key, text), quiet("The learner does not keep it as one concept.")];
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
  .replace(/(?!(?<=[^\0-\u058f\P{L}]|[^\0-\u058f\P{M}])[\u200c\u200d](?=[^\0-\u058f\P{L}]|[^\0-\u058f\P{M}]))[\p{C}\p{Z}\\␣]/gu, (character) => {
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
    if (typed && data.wholeLetters !== null) split ??= wordsSplitter(data.wholeLetters, known, data.total);
    if (typed) split ??= data.model ? guidedSplitter(data.model, known, data.total) : (text) => splitFewest(text, known);
    const words = typed ? split(typed.normalize("NFC")) : [];
    const pieces = typed && data.phrases ? (joinPhrases ??= phraseJoiner(data.phrases))(words) : words;
    output.replaceChildren(...pieces.map((piece) => (known.has(piece) ? chip(known.get(piece).id, known.get(piece).label) : data.words ? chipOfText(piece) : chip(null, labelOfText(piece)))));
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
  return element("section", { id: "kin" }, element("h3", {}, "Concepts like it"), facts([
    ["Kind", [kindLink(kindOfConcept.get(id), 5), dot ? [" · ", element("a", { href: `#map-${id}` }, "Show on the map")] : []]],
    ...(dot?.similar.length ? [["Similar", chips(dot.similar)]] : []),
    ...(holding ? [["In phrases", chips(holding)]] : []),
  ]));
}

const GLOSSARY = [
  ["concept", data.lengths ? "An event, or a routine of several, that the learner keeps as one unit." : "A piece of text that the learner keeps as one unit: a letter, a word or a phrase."],
  ["episode", `One ${UNIT} that it read, and split into concepts.`],
  ["kind", "Concepts that stand in the same places, as nouns do. Each is an island on the map."],
  ["edge", "What a concept's predictor expects next, with a probability. It leans to what was read last."],
  ["lift", "How many times likelier than usual an edge makes its target."],
  ["learning rate", "How far one observation moves a probability. It jumps after a surprise, and then falls."],
  ["holonym", "A longer concept that has this one as a part."],
];

function introduction() {
  const { corpus_lines: lines, share_seen: share } = data.read;
  const name = data.passages?.corpora[0];
  const what = data.lengths ? "routines" : data.phrases ? "words and phrases" : data.wholeLetters === null ? "pieces" : "words";
  return [
    heading(`The ${what} that a learner found in ${name || (data.lengths ? "a log" : "a text")}`),
    element("p", { id: "introduction" },
      `It read ${share < 1 ? percent(Math.min(share, 0.99)) : "all"} of the ${several(lines, UNIT)}, and kept what recurs as `, element("i", {}, "concepts"),
      ". Each dot is a common concept, and grows with its uses. Each island is a ", element("i", {}, "kind"), ": concepts that are used alike."),
  ];
}

function trialView() {
  const stage = ([episode, pieces]) =>
    element("p", { class: "pieces" }, element("span", { class: "quiet" }, count(episode)), pieces.map(([id, label]) => chip(id, label)));
  const stages = data.passages?.stages ?? [];
  const corpora = data.corpora.map(([first, lines], i) => [`corpus from episode ${count(first)}`, `${data.passages?.corpora[i] ?? ""} (${several(lines, UNIT)})`]);
  const [sources, targets, probabilities, lifts, sourceLabels, targetLabels] = data.links;
  const links = sources.map((id, i) => [[chip(id, sourceLabels[i]), " → ", chip(targets[i], targetLabels[i])], probabilities[i].toFixed(3), `×${count(lifts[i])}`]);
  return [
    introduction(),
    conceptMap?.node ?? [],
    data.calendar ? changesView() : [],
    data.lengths ? [] : splitView(),
    cards(data.phrases ? phrasesView() : [], data.map ? kindsView() : []),
    !stages.length ? [] : card(`The same ${data.lengths ? "cases" : "lines"} at several stages, by episode`, stages.map((line) => element("div", { class: "stages" }, line.map(stage)))),
    cards(
      card("What the words mean", facts(GLOSSARY)),
      card("Results", facts(data.figures), data.outOfUse ? quiet(`${count(data.outOfUse)} that are out of use are not listed.`) : null),
      card("Settings", facts([...data.settings, ...corpora])),
      card("Telling links", quiet("Common pairs, by how many times likelier than usual the first makes the second."), table(["link", "probability", "lift"], links)),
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
  if (!evolution) return card("Learning rates", quiet("Not available: the concept was not tracked, or the predictor was the user's own."));
  if (!evolution.step) return card("Learning rates", quiet("It is used too seldom for this page to draw them."));
  const [steps, items, rates, raised] = evolution.resets;
  const resets = steps.map((step, i) => [chip(items[i], formOf(items[i])), raised[i] ? "rose" : "fell", count(step), String(rates[i])]);
  return [
    cards(
      card("Learning rates", quiet("How far each observation moves its predictor. A spike is a surprise."), picture("chart", (node) => drawRates(node, evolution, formOf))),
      card("Top probabilities", quiet("What its predictor expected next, as the trial went on."), picture("chart", (node) => drawProbabilities(node, evolution, formOf))),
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
  const story = `It was made in episode ${count(concept.episode)}, and the learner used it ${several(concept.count, "time")} as one piece${data.remembers ? " lately" : ""}`;
  const title = heading(element("span", { class: "concept", id: "chosen" }, concept.label));
  const family = card("Family tree", quiet("The parts that it was made of, each with the episode in which it was made."), element("div", { class: "scroll" }, element("ul", { class: "tree" }, familyTree(concept.id))));
  const spellings = !concept.forms ? [] : element("p", { id: "forms", class: "quiet" },
    `Its forms: ${concept.forms.map((form) => `${form.label} (${count(form.count)}, made in episode ${count(form.episode)})`).join(", ")}. The family tree and the rates are those of ${formOf(concept.id)}.`);
  if (!concept.out) return [title, data.counted[concept.id] ? textView(concept.id) : [], quiet(`${story}. This page has edges and rates only for the most used concepts.`), spellings, kinView(concept.id), family];
  const [targets, probabilities, rates, lifts] = concept.out;
  const [outs, ins, holonyms] = concept.totals;
  const predictions = targets.map((id, i) => [chip(id, seenLabel(concept.id, "out", id)), probabilities[i].toFixed(4), `×${count(lifts[i])}`, rates[i] === null ? "" : String(rates[i])]);
  return [
    title,
    textView(concept.id),
    element("h2", { class: "part" }, "What the learner made of it"),
    quiet(`${story}, with ${several(ins, "edge")} in and ${count(outs)} out.`),
    spellings,
    cards(
      card("Neighbourhood", quiet("Its edges are estimates. They lean to what was read last, and fade once a longer concept takes the pair in."), picture("map", (node) => drawNeighbourhood(node, concept, (id, side) => (side ? seenLabel(concept.id, side, id) : labelOf(id)), linkOf))),
      card("Predictions", quiet("Lift is how many times likelier than usual it makes each. Rate is how fast that estimate now moves."), outs ? table(["next", "probability", "lift", "rate"], predictions) : quiet("None."), partOf(targets.length, outs, "most probable")),
      kinView(concept.id),
      card(
        "Longer concepts that hold it (holonyms)",
        holonyms ? chips(concept.holonyms) : quiet("It is part of no concept."),
        partOf(concept.holonyms.length, holonyms, "most used"),
      ),
    ),
    family,
    evolutionView(concept.evolution),
  ];
}

const missingView = () => [heading("No such concept"), element("p", {}, "This page has no concept at that address. Search for one, or go to ", element("a", { href: "#trial" }, "the map"), ".")];
const TITLE = document.title;

function showView(moveFocus) {
  const asked = /^#(concept|item)-/.test(location.hash);
  const item = Number(/^#item-(-?\d+)$/.exec(location.hash)?.[1]);
  const isItem = [...changedItems.values()].includes(item);
  const id = Number(/^#concept-(\d+)$/.exec(location.hash)?.[1]);
  const concept = concepts.get(wordOf.get(id) ?? id);
  document.title = concept ? `${concept.label} · ${TITLE}` : TITLE;
  byId("view").querySelectorAll(".chart").forEach((chart) => window.Plotly?.purge(chart));
  undrawn.chart = [];
  byId("view").replaceChildren(...(concept ? conceptView(concept) : isItem ? itemView(item) : asked ? missingView() : trialView()).flat(Infinity));
  drawPictures("map");
  drawChartsLater();
  const tree = document.querySelector(".tree");
  tree?.classList.toggle("tall", tree.parentNode.scrollWidth > tree.parentNode.clientWidth);
  if (moveFocus) focusView();
  if (isOnMap()) showOnMap();
  else conceptMap?.stop();
  restoreScrolling();
  rememberPlaceSoon();
}

function focusView() {
  const title = byId("view").querySelector("h2");
  title.focus({ preventScroll: true });
  if (matchMedia("(max-width: 800px)").matches) title.scrollIntoView();
  else scrollTo(0, 0);
}

