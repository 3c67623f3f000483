// A dated run: its map through the years, its periods, the words that changed, and a word's own years.

const SWELLING = 0.4; // A dot's radius follows its use to this power,
const MOST_SWOLLEN = 3; // up to this many times its usual one.
const sumOf = (values) => values.reduce((sum, value) => sum + value, 0);

// Size the dots by their use around one bar of the calendar, and return what the slider says. The last step is all dates.
function sizeByDate(dots, step) {
  const { labels, sizes, periods } = data.calendar;
  if (step === sizes.length) {
    for (const dot of dots) dot.radius = dot.size;
    return `${labels[0]} on: all dates`;
  }
  const near = (values) => values[step] + 0.5 * ((values[step - 1] ?? 0) + (values[step + 1] ?? 0));
  const share = near(sizes) / sumOf(sizes);
  for (const dot of dots) {
    const counted = data.counted[dot.id];
    dot.radius = counted && share ? dot.size * Math.min((near(counted.years) / counted.places / share) ** SWELLING, MOST_SWOLLEN) : 0;
  }
  const period = periods.findLast(([, , bar]) => bar <= step);
  return labels[step] + (period ? `: ${period[0].split(", ").slice(0, 3).join(", ")}` : "");
}

function periodMarks() {
  const { periods, sizes } = data.calendar ?? { periods: [] };
  return periods.map(([marks, time, bar]) => element("span", { class: "period", style: `left:${(100 * bar) / sizes.length}%`, title: `From ${time}: ${marks}` }));
}

function changesView() {
  const { periods, uses, companies } = data.calendar;
  const rate = (value) => count(Math.round(value));
  const listed = (title, caption, names, rows) => card(title, quiet(caption), rows.length ? table(names, rows) : quiet("Nothing clear."));
  return element("div", { id: "changes" }, cards(
    listed("Periods", "Each has the words that mark it.", ["from", ""], periods.map(([marks, time]) => [time, element("p", { class: "pieces" }, marks.split(", ").map(chipOfText))])),
    listed("Words whose use changed", "In each million words, the most telling first.", ["", "in", "before", "after"],
      uses.map(([item, time, , before, after]) => [chipOfText(item), time, rate(before), rate(after)]))),
    listed("Words whose company changed", "With their typical neighbours.", ["", "in", "before", "after"],
      companies.map(([item, time, , before, after]) => [chipOfText(item), time, before, after])),
  );
}

function yearsView(id, own) {
  const { sizes, joined, edges, isDate, uses, companies } = data.calendar;
  const { years, after, before } = data.counted[id];
  const told = (rows) => rows.filter(([item]) => changedItems.get(item) === id).sort((a, b) => a.at(-1) - b.at(-1));
  const stories = [
    ...told(uses).map(([, time, , earlier, later]) => `Its use ${later > earlier ? "rose" : "fell"} in ${time}.`),
    ...told(companies).map(([, time]) => `Its company changed in ${time}.`),
  ];
  const marks = (rows) => ({
    shapes: told(rows).map((row) => ({ type: "line", x0: row.at(-1), x1: row.at(-1), yref: "paper", y0: 0, y1: 1, line: { dash: "dash", width: 1 } })),
    xaxis: { type: isDate ? "date" : "linear", range: [edges[0], edges.at(-1)], zeroline: false },
  });
  const shares = ([names, , , pairs], isAfter) => pairs.map((counts, i) => {
    const parts = data.counted[id].middles.map((x, part) => [x, (counts[part] ?? 0) / sumOf(years.slice(part * joined, (part + 1) * joined))]).filter(([x]) => x !== null);
    return { name: forPlotly(isAfter ? `${own} ${names[i]}` : `${names[i]} ${own}`), x: parts.map(([x]) => x), y: parts.map(([, y]) => y), mode: "lines+markers" };
  });
  const use = [{ type: "bar", x: edges.slice(0, -1), offset: 0, width: 0.9 * (edges[1] - edges[0]), y: years.map((times, bar) => (1e6 * times) / sizes[bar]) }];
  const company = [...shares(after, true), ...shares(before, false)];
  return element("div", { id: "years" }, stories.length ? element("p", { id: "when-changed" }, stories.join(" ")) : [], cards(
    card("Its use over the years", picture("chart", (node) => drawChart(node, use, "", { ...marks(uses), yaxis: { title: { text: "in a million words and signs" } } }))),
    card("Its company over the years", picture("chart", (node) => drawChart(node, company, "", { ...marks(companies), yaxis: { tickformat: ".0%", title: { text: "of its uses" } } }))),
  ));
}
