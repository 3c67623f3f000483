// What the text itself has around a concept. These are counts, where the edges are a predictor's estimates.

// Each of its commonest neighbours on one side: its label, its count and its share.
function sharesOf(id, side) {
  const [labels, counts, total] = data.counted[id]?.[side] ?? [[]];
  return labels.map((label, i) => [label, counts[i], counts[i] / total]);
}

function textView(id) {
  const counted = data.counted[id];
  const where = data.lengths ? "log" : "text";
  if (!counted) return quiet(`The ${where} has it only inside longer words, or it is too rare for this page to count.`);
  const side = (title, name) => {
    const rows = sharesOf(id, name).map(([label, times, share]) => [chipOfLabel(label), count(times), percent(share)]);
    return element("section", { id: name }, element("h3", {}, title), rows.length ? table(["", "count", "share"], rows) : quiet("Nothing."));
  };
  return [
    element("p", { id: "places" }, `It occurs ${several(counted.places, "time")} in the ${where}.`),
    cards(side("What follows it", "after"), side("What comes before it", "before")),
    data.hasLines ? element("section", { id: "lines" }, element("h3", {}, `In the ${where}`), counted.lines.map(lineView)) : [],
    data.calendar ? yearsView(id) : [],
  ];
}

function lineView([left, match, right, file, row, time]) {
  const step = data.lengths ? " > " : "";
  const source = [time, data.files[file], row && `row ${count(row)}`].filter(Boolean).join(", ");
  return element("p", {},
    element("bdi", {}, left && left + step, element("mark", {}, match), right && step + right), " ", element("bdi", { class: "quiet" }, source));
}
