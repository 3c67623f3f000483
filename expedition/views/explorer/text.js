// What the text itself has around a concept. These are counts, where the edges are a predictor's estimates.

// Each of its commonest neighbours on one side: its label, its count and its share.
function sharesOf(id, side) {
  const [labels, counts, total] = data.counted[id]?.[side] ?? [[]];
  return labels.map((label, i) => [label, counts[i], counts[i] / total]);
}

function textView(id, text = labelOf(id).replaceAll("␣", " ")) {
  const counted = data.counted[id];
  const lines = data.passages?.lines[id];
  const where = data.lengths ? "log" : "text";
  if (!counted) return quiet(`The ${where} has it only inside longer words, or it is too rare for this page to count.`);
  const side = (title, name) => {
    const rows = sharesOf(id, name).map(([label, times, share]) => [chipOfLabel(label), count(times), percent(share)]);
    return element("section", { id: name }, element("h3", {}, title), rows.length ? table(["", "count", "share"], rows) : quiet("Nothing."));
  };
  return [
    element("p", { id: "places" }, data.words || data.lengths || !concepts.has(id)
      ? `It occurs ${several(counted.places, "time")} in the ${where}.`
      : `The learner used it as a piece ${several(concepts.get(id).count, "time")}, inside words too. As a word by itself, the text has it ${several(counted.places, "time")}.`),
    cards(side("What follows it", "after"), side("What comes before it", "before")),
    lines ? element("section", { id: "lines" }, element("h3", {}, `In the ${where}`), lines.map(lineView)) : [],
    data.calendar ? yearsView(id, text) : [],
  ];
}

function lineView([left, match, right, file, row, time]) {
  const step = data.lengths ? " > " : "";
  const source = [time, data.passages.files[file], row && `row ${count(row)}`].filter(Boolean).join(", ");
  return element("p", {},
    element("bdi", {}, left && left + step, element("mark", {}, match), right && step + right), " ", element("bdi", { class: "quiet" }, source));
}
