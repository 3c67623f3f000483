// `segment`, in the page. It follows core/segmenting.py and learners/guided/, and the tests hold them equal.
// `known` maps a text to its concept's { id, count }.

const LONGEST_CONCEPT = 64;

function splitFewest(text, known) {
  const characters = [...text];
  const [fewest, first] = [new Array(characters.length + 1).fill(0), []];
  for (let start = characters.length - 1; start >= 0; start--) {
    fewest[start] = Infinity;
    for (let end = start + 1, piece = ""; end <= Math.min(characters.length, start + LONGEST_CONCEPT); end++) {
      piece += characters[end - 1];
      if ((end === start + 1 || known.has(piece)) && fewest[end] + 1 <= fewest[start]) [fewest[start], first[start]] = [fewest[end] + 1, end];
    }
  }
  const pieces = [];
  for (let start = 0; start < characters.length; start = first[start]) pieces.push(characters.slice(start, first[start]).join(""));
  return pieces;
}

// A `words` run's nets are not in the page. Spaced words of the `whole` letters stay whole, as they do in `segment`,
// and the rest is split into its likeliest known concepts, as the exported tokenizer does.
function wordsSplitter(whole, known, total) {
  const letters = new Set(whole);
  const space = /[\s\u200b]/u.source;
  const address = /(?:[A-Za-z]{1,10}:\/\/|www\.)[!#-&*-;=?-Z_a-z~]*[\/0-9=A-Z_a-z]|[A-Za-z0-9][\w.%+-]*@[A-Za-z0-9-]+(?:\.[A-Za-z0-9-]+)+/u.source;
  const inWord = /[\p{L}\p{M}\p{N}]|(?<=[\p{L}\p{M}])['’](?=\p{L})|(?<=\p{N})[.,](?=\p{N})/u.source;
  const byConvention = /(?<=\p{N})(?:．(?=\p{N})|[:：](?=\p{N}{2}))|(?<=[\p{L}\p{M}])[\xad\u2060](?=\p{L})/u.source;
  const word = `${address}|(?:${inWord}|${byConvention})+`;
  const settled = new RegExp(`${space}+(?=${space}|$)|${space}?(?:${word}|(\\S)(?:\\1|\\p{M})*)`, "gu");
  const likeliest = (text) => {
    const clusters = Array.from(new Intl.Segmenter("en").segment(text), (each) => each.segment);
    const best = [{ score: 0 }];
    clusters.forEach((_, start) => {
      for (let end = start + 1, piece = ""; end <= Math.min(clusters.length, start + LONGEST_CONCEPT); end++) {
        const uses = known.get((piece += clusters[end - 1]))?.count || (end === start + 1 ? 0.1 : 0);
        const score = best[start].score + Math.log(uses / (total + 1));
        if (score > (best[end]?.score ?? -Infinity)) best[end] = { score, piece, back: best[start] };
      }
    });
    const pieces = [];
    for (let step = best.at(-1); step.back; step = step.back) pieces.unshift(step.piece);
    return pieces;
  };
  const isWhole = (piece) => [...piece].length <= LONGEST_CONCEPT && (piece.match(/\p{L}/gu) ?? []).every((letter) => letters.has(letter));
  return (text) => (whole ? Array.from(text.matchAll(settled), ([piece]) => (isWhole(piece) ? [piece] : likeliest(piece))).flat() : likeliest(text));
}

const unpacked = (text, Kind) => new Kind(Uint8Array.from(atob(text), (character) => character.charCodeAt(0)).buffer);

function hashOn(key, value) {
  const mixed = BigInt.asUintN(64, (key + value + 1n) * 0xbf58476d1ce4e5b9n);
  return BigInt.asIntN(64, mixed ^ (mixed >> 29n));
}

const kindOf = (cluster) =>
  /^[\p{White_Space}\x1c-\x1f]/u.test(cluster) ? "space" : /^[\p{L}\p{M}]/u.test(cluster) ? "letter" : /^\p{N}/u.test(cluster) ? "digit" : "other";

// Returns a function from clusters to the cue before each, and the summed surprisal before each.
function cueFinder({ constants: { UNIT, EDGE, LONGEST_GRAM, WITHIN_WORD, AFTER_SPACE, AT_BORDER }, baseline, grams }) {
  const rows = new Map(Array.from(unpacked(grams.key, BigInt64Array), (key, row) => [key, row]));
  const [before, after, short, past, surprisal] = ["before", "after", "short", "past", "surprisal"].map((name) => unpacked(grams[name], Int16Array));
  const edge = BigInt(EDGE);
  return (clusters) => {
    const [kinds, symbols, places] = [clusters.map(kindOf), [edge], []];
    clusters.forEach((cluster, i) => {
      if (kinds[i] === "space") return;
      places[i] = symbols.push([...cluster].reduce((key, character) => hashOn(key, BigInt(character.codePointAt(0))), 0n)) - 1;
      if (kinds[i + 1] !== kinds[i]) symbols.push(edge);
    });
    const sums = new Array(symbols.length + 3).fill(0);
    for (let start = 0; start < symbols.length; start++) {
      for (let end = start + 1, key = 0n; end <= Math.min(symbols.length, start + LONGEST_GRAM); end++) {
        const row = rows.get((key = hashOn(key, symbols[end - 1])));
        if (row === undefined) break;
        const [opens, closes] = [start, end - 1].map((place) => end === start + 1 || symbols[place] !== edge);
        const added = [[start, past[row] * opens], [start + 1, before[row]], [start + 2, short[row]], [end, short[row]], [end + 1, after[row]], [end + 2, past[row] * closes]];
        for (const [place, weight] of added) sums[place] += weight;
        if (!closes) break;
      }
    }
    const sizes = [0];
    const cues = kinds.map((kind, i) => {
      sizes.push(sizes[i] + (kind === "space" ? UNIT : surprisal[rows.get(hashOn(0n, symbols[places[i]]))] ?? baseline.surprisal));
      if (kind !== "space" && kinds[i - 1] === "space") return AFTER_SPACE * UNIT;
      if (kind !== kinds[i - 1] || kind === "space") return AT_BORDER * UNIT;
      return kind === "digit" ? WITHIN_WORD * UNIT : sums[places[i] + 1] + baseline.cue;
    });
    return [cues, sizes];
  };
}

function guidedSplitter(model, known, total) {
  const { UNIT, PROBABILITY_WEIGHT, TYPICAL_PROBABILITY, UNUSED_COUNT, WORD_NATS, SHORT_PENALTY, LONG_PENALTY, ONE_CLUSTER, BEAM, SIZE_STEP } = model.constants;
  const [findCues, sources] = [cueFinder(model), new Map()];
  const [targets, weights] = [unpacked(model.edges.target, Int32Array), unpacked(model.edges.weight, Float64Array)];
  unpacked(model.edges.source, Int32Array).forEach((id, i) => {
    const source = sources.get(id) ?? sources.set(id, { sum: 0, weights: new Map() }).get(id);
    source.sum += weights[i];
    source.weights.set(targets[i], weights[i]);
  });
  const units = (nats) => Math.floor(nats * UNIT + 0.5);
  const belief = (ratio) => units(PROBABILITY_WEIGHT * Math.log(ratio));
  const restOf = (step) => 1 - (sources.get(step.id)?.sum ?? 0);
  const better = (best, other) => (other.score > best.score ? other : best);
  const topOf = (steps) => Math.max(...steps.map((step) => step.score));

  return (text) => {
    const clusters = Array.from(new Intl.Segmenter("en").segment(text), (each) => each.segment);
    const [cues, sizes] = findCues(clusters);
    const ending = [[{ score: 0 }], ...clusters.map(() => [])]; // the latest step first
    clusters.forEach((_, start) => {
      const top = topOf(ending[start]);
      const before = ending[start].filter((step) => step.score >= top - BEAM * UNIT);
      const plain = before.map((back) => ({ back, score: back.score + belief(restOf(back)) })).reduce(better);
      for (let end = start + 1, piece = ""; end <= Math.min(clusters.length, start + LONGEST_CONCEPT); end++) {
        const concept = known.get((piece += clusters[end - 1]));
        if (!concept && end > start + 1) continue;
        const uses = concept?.count ?? UNUSED_COUNT;
        const size = ((Math.floor((sizes[end] - sizes[start]) / SIZE_STEP) + 0.5) * SIZE_STEP) / (WORD_NATS * UNIT);
        const own = belief(uses) + units(-PROBABILITY_WEIGHT * Math.log(TYPICAL_PROBABILITY * (total + 1))) + units(SHORT_PENALTY * Math.log(size) - LONG_PENALTY * size ** 2) +
          cues[start] + (end === start + 1 ? units(ONE_CLUSTER) : 0);
        if (top + own < topOf(ending[end]) - BEAM * UNIT) continue;
        const led = before.flatMap((back) => {
          const weight = sources.get(back.id)?.weights.get(concept?.id);
          return weight ? [{ back, score: back.score + belief(restOf(back) + weight / (uses / (total + 1))) }] : [];
        });
        const { back, score } = led.reduce(better, plain);
        ending[end].unshift({ back, score: score + own, id: concept?.id, piece });
      }
    });
    const pieces = [];
    for (let step = ending.at(-1).reduce(better); step.back; step = step.back) pieces.unshift(step.piece);
    return pieces;
  };
}

// Join a line's words into the phrases that are worth the most, as learners/phrases/grouping.py does.
function phraseJoiner({ worths, longest }) {
  const worthOf = new Map(worths);
  const isWord = (piece) => /^\s*[\p{L}\p{M}]/u.test(piece ?? "");
  const isElision = (piece) => /^\s*.{1,2}['’]/u.test(piece);
  const keyOf = (piece) => piece.trim().replace(/^./u, (first) => first.toLowerCase());
  return (words) => {
    const ties = (i) => /^[-‐‑]$/.test(words[i] ?? "") && isWord(words[i - 1]) && isWord(words[i + 1]) && !/^\s/.test(words[i + 1]);
    const best = new Array(words.length + 1).fill({ worth: 0 });
    for (let start = words.length - 1; start >= 0; start--) {
      best[start] = { worth: best[start + 1].worth, end: start + 1 };
      if (!isWord(words[start]) || isElision(words[start]) || ties(start - 1)) continue;
      for (let end = start + 2; end <= Math.min(start + longest, words.length); end++) {
        const run = words.slice(start, end);
        if (!(isWord(run.at(-1)) || ties(end - 1)) || [...run.join("")].length > LONGEST_CONCEPT) break;
        const worth = worthOf.get(run.map(keyOf).join("\n")) + best[end].worth;
        if (worth >= best[start].worth && !ties(end)) best[start] = { worth, end };
      }
    }
    const pieces = [];
    for (let start = 0; start < words.length; start = best[start].end) pieces.push(words.slice(start, best[start].end).join(""));
    return pieces;
  };
}
