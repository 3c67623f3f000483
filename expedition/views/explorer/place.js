// The reader's place is the address. Its fragment names the page, and its query says how the map is set.

const REMEMBERED_AFTER = 250; // milliseconds. Browsers limit how often an address may change.
let remembering = null;
const isOnMap = () => Boolean(conceptMap?.node.isConnected) && !/^#(concept|item)-/.test(location.hash);

function rememberPlaceSoon() {
  remembering ??= setTimeout(rememberPlace, REMEMBERED_AFTER);
}

function mapPlace() {
  const { view, kind } = conceptMap.scene;
  const step = Number(conceptMap.slider.value);
  return {
    view: view && [view.x, view.y, view.scale].map((value) => Number(value.toFixed(3))).join("_"),
    concept: conceptMap.chosen?.id,
    kind,
    step: step < conceptMap.steps ? step : null,
  };
}

const scrollers = () => [document.scrollingElement, ...byId("view").querySelectorAll(".scroll")];

function rememberPlace() {
  clearTimeout(remembering);
  remembering = null;
  const address = new URL(location.href);
  const place = { ...(isOnMap() ? mapPlace() : {}), search: byId("search").value || null };
  for (const [name, value] of Object.entries(place)) {
    if (value === null || value === undefined) address.searchParams.delete(name);
    else address.searchParams.set(name, value);
  }
  if (isOnMap()) address.hash = "";
  try {
    history.replaceState({ scrolled: scrollers().map((node) => node.scrollTop) }, "", address);
  } catch {
    // A page in a sandboxed frame has no address of its own.
  }
}

// As the reader left it, after Back or a reload.
function restoreScrolling() {
  const scrolled = history.state?.scrolled ?? [];
  scrollers().forEach((node, i) => i < scrolled.length && (node.scrollTop = scrolled[i]));
}

function restorePlace() {
  const place = new URLSearchParams(location.search);
  const number = (name, end) => (/^\d+$/.test(place.get(name)) && Number(place.get(name)) < end ? Number(place.get(name)) : null);
  const [x, y, scale] = (place.get("view") ?? "").split("_").map(Number);
  conceptMap.slide(number("step", conceptMap.steps) ?? conceptMap.steps);
  conceptMap.chooseKind(number("kind", conceptMap.kinds.length));
  if (conceptMap.scene.kind === null) conceptMap.light(showVocabulary());
  conceptMap.choose(conceptMap.dotOf.get(number("concept", Infinity)) ?? null);
  conceptMap.update({ view: Number.isFinite(x + y) && scale > 0 ? { x, y, scale } : null });
}

// The links #kind-3 and #map-17 lead to the map, with that kind or concept chosen.
function showOnMap() {
  const [, what, number] = /^#(kind|map)-(\d+)$/.exec(location.hash) ?? [];
  const dot = what === "map" && conceptMap.dotOf.get(Number(number));
  const isKind = what === "kind" && conceptMap.kinds[Number(number)];
  restorePlace();
  if (dot) {
    conceptMap.light(null);
    conceptMap.goTo(dot);
  }
  if (isKind) conceptMap.goToKind(Number(number));
  if (what && !dot && !isKind) conceptMap.say("The map has nothing at that address.");
}
