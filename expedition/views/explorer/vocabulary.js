// The list of concepts, and its search.

const PAGE = 100;
const listing = { key: "count", descending: true, shown: PAGE };

const plainly = (label) => label.toLowerCase().replace(/[’ʼ]/g, "'").replace(/(?<=[^␣])␣{2,}(?=[^␣])/g, "␣");

// A folded page has no spaces at a word's edges. On any other they are part of a concept, so they are tried first.
function queries() {
  const typed = byId("search").value.normalize("NFC");
  const asked = typed.replace(/(?<=\S)\s+(?=\S)/g, " ");
  const trimmed = asked.replace(/^[ ␣]+|[ ␣]+$/g, "") || asked;
  return (data.words || data.lengths ? [trimmed] : [asked, trimmed]).map((text) => (data.lengths ? text : text.replaceAll(" ", "␣")));
}

// Returns the ids of the matches, the best first; or null if nothing is sought.
function showVocabulary() {
  const asked = queries();
  const small = plainly(asked.at(-1));
  const { key, descending, shown } = listing;
  const exactness = ({ label }) => {
    const fits = [...asked.map((text) => label === text), plainly(label) === small, plainly(label) === `␣${small}`];
    return small && fits.includes(true) ? fits.indexOf(true) : fits.length;
  };
  const found = [...concepts.values()].filter((concept) => plainly(concept.label).includes(small));
  const ranks = new Map(found.map((concept) => [concept, exactness(concept)]));
  found.sort((a, b) => ranks.get(a) - ranks.get(b) || (key === "count" && descending && !!a.minor - !!b.minor) || ((a[key] > b[key]) - (a[key] < b[key])) * (descending ? -1 : 1));
  const rows = found.slice(0, shown).map((c) => row([chip(c.id), count(c.count), String(c.length), count(c.episode)]));
  const others = small ? [...changedItems].filter(([text, id]) => !forms.has(id) && plainly(labelOfText(text)).includes(small)) : [];
  const [exact, rest] = [true, false].map((wanted) => others.filter(([text]) => (plainly(labelOfText(text)) === small) === wanted).map(([text]) => row([chipOfText(text), "", "", ""])));
  byId("vocabulary").tBodies[0].replaceChildren(...exact, ...rows, ...rest);
  byId("more").hidden = found.length <= shown;
  const inexact = small && found.length && !exact.length && ranks.get(found[0]) > asked.length + 1 ? " None is just that." : "";
  byId("found").textContent = (small ? `${count(found.length)} of ` : "") + `${several(concepts.size, "concept")}.${inexact}` +
    (data.leftOut ? ` These are the most used: ${count(data.leftOut)} more are left out.` : "");
  for (const cell of byId("vocabulary").tHead.rows[0].cells) {
    cell.setAttribute("aria-sort", cell.dataset.key !== key ? "none" : descending ? "descending" : "ascending");
  }
  return small ? found.map((concept) => concept.id) : null;
}

function relist(change) {
  Object.assign(listing, { shown: PAGE }, change);
  if (!change.shown) byId("vocabulary").parentNode.scrollTop = 0;
  return showVocabulary();
}

function listenToTheList() {
  for (const cell of byId("vocabulary").tHead.rows[0].cells) {
    const key = cell.dataset.key;
    cell.addEventListener("click", () => relist({ key, descending: key === listing.key ? !listing.descending : key !== "label" }));
  }
  byId("more").addEventListener("click", () => relist({ shown: listing.shown + 5 * PAGE }));
  byId("skip").addEventListener("click", focusView);
  byId("search").addEventListener("input", () => {
    const matches = relist({});
    conceptMap?.find(matches);
    rememberPlaceSoon();
  });
  byId("search").addEventListener("keydown", (event) => event.key === "Enter" && event.target.value && byId("vocabulary").querySelector("a")?.click());
  addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input:not([type=range])")) return;
    event.preventDefault();
    byId("search").focus();
    byId("search").select();
  });
  // On a phone the list folds after a tap elsewhere, and not as it begins, which would move what is tapped.
  const list = document.querySelector("aside");
  list.addEventListener("focusin", () => list.classList.add("open"));
  addEventListener("click", (event) => list.contains(event.target) || list.classList.remove("open"));
}
