// The map with its controls. It is made once, so it keeps its place while the reader visits concepts.

const SLIDER_STEPS = 200;
const PLAY_SECONDS = 9;
const CLOSE_UP = 9; // pixels for each of the map's units, at which most dots have labels
const RESTED = 120; // milliseconds
const LONGEST_LABEL = 40;

class ConceptMap {
  constructor(stored) {
    this.kinds = stored.kinds;
    this.episodes = stored.episodes;
    this.dots = stored.ids.map((id, i) => {
      const [x, y] = stored.places[i];
      return {
        id, lines: labelLines(labelOf(id)), x, y, kind: kindOfConcept.get(id), size: stored.radii[i], born: concepts.get(id).born,
        isPhrase: stored.isPhrase[i], out: stored.out[i], in: stored.in[i], similar: stored.similar[i],
      };
    });
    this.dotOf = new Map(this.dots.map((dot) => [dot.id, dot]));
    if (data.lengths) this.linkByCounts();
    this.steps = data.calendar ? data.calendar.sizes.length : SLIDER_STEPS;
    this.chosen = null; // a dot that is pointed at, unless the mouse is on another
    this.scene = { view: null, lit: null, kind: null, pointed: null };
    this.node = this.build();
    this.painter = new MapCanvas(this.canvas, this.dots, this.kinds);
    listenToPointers(this.canvas, this);
    listenToKeys(this.canvas, this);
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
    this.slide(this.steps);
  }

  // A routine takes an edge's pairs in, and the edge then fades. So on events, the arrows are those of the log.
  linkByCounts() {
    const placeOf = new Map(this.dots.map((dot, place) => [labelOf(dot.id), place]));
    for (const dot of this.dots) {
      const links = (side) => sharesOf(dot.id, side).flatMap(([label, , share]) => (placeOf.has(label) ? [[placeOf.get(label), share]] : []));
      Object.assign(dot, { out: links("after"), in: links("before") });
    }
  }

  build() {
    const button = (id, text, label, action) => {
      const node = element("button", { id, type: "button", "aria-label": label, title: label }, text);
      node.addEventListener("click", action);
      return node;
    };
    const keys = "Arrow keys go from concept to concept, and with Shift they pan. Enter opens one. Plus and minus zoom, and 0 shows all.";
    this.canvas = element("canvas", { id: "map", tabindex: 0, role: "application", "aria-label": `Map of the concepts. ${keys}` });
    this.status = element("div", { id: "map-status", role: "status" });
    this.when = element("span", { id: "when", class: "quiet" });
    this.slider = element("input", { id: "episode", type: "range", min: 0, max: this.steps, "aria-label": data.calendar ? "Date" : "Episode" });
    this.slider.addEventListener("input", () => {
      this.stop();
      this.slide(Number(this.slider.value));
    });
    this.player = button("play", "Play", data.calendar ? "Play or stop the years" : "Play or stop the learning", () => (this.playing ? this.stop() : this.play()));
    const options = this.kinds.map((_, kind) => element("option", { value: kind }, `${kind}: ${kindName(kind, 4)}`));
    this.chooser = element("select", { id: "kind", "aria-label": "Kind" }, element("option", { value: "" }, "All kinds"), options);
    this.chooser.addEventListener("change", () => this.goToKind(this.chooser.value === "" ? null : Number(this.chooser.value)));
    const zooming = element("span", { class: "zooming" },
      button("zoom-in", "+", "Zoom in", () => this.zoom(ZOOM_STEP)),
      button("zoom-out", "−", "Zoom out", () => this.zoom(1 / ZOOM_STEP)),
      button("zoom-all", "All", "Show the whole map", () => this.showAll()));
    return element("section", { class: "concept-map" },
      element("div", { class: "controls" }, this.player, element("span", { class: "sliding" }, this.slider, periodMarks()), this.when, this.chooser, zooming),
      this.canvas, this.status, element("p", { class: "quiet keys" }, keys));
  }

  // Until the reader moves it, the view follows the window's size.
  get view() {
    return this.scene.view ?? this.painter.wholeView();
  }

  get shown() {
    return { ...this.scene, view: this.view };
  }

  update(change) {
    Object.assign(this.scene, change);
    this.status.replaceChildren(...this.story().flat(Infinity));
    this.redraw();
    rememberPlaceSoon();
  }

  // While the view moves, a crowded picture is only shifted and stretched. It is drawn anew when the view rests.
  move(view) {
    this.scene.view = view;
    rememberPlaceSoon();
    this.lastDrawn = performance.now();
    clearTimeout(this.resting);
    if (this.painter.isCrowded && !this.frame) {
      this.painter.shiftTo(view);
      this.resting = setTimeout(() => this.redraw(), RESTED);
    } else this.redraw();
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => {
      this.frame = null;
      this.lastDrawn = performance.now();
      if (this.painter.measure()) this.painter.draw(this.shown);
    });
  }

  story() {
    const { pointed, kind } = this.scene;
    if (pointed) {
      const predicted = (side) => pointed[side]
        .filter(([place]) => this.dots[place].radius)
        .map(([place, probability]) => [chip(this.dots[place].id, seenLabel(pointed.id, side, this.dots[place].id)), ` ${percent(probability)} `]);
      const counted = (side) => sharesOf(pointed.id, side).slice(0, 4).map(([label, , share]) => [chipOfLabel(label), ` ${percent(share)} `]);
      const line = (title, own) => element("p", {}, element("span", { class: "quiet" }, title), own.length ? own : "none");
      const inLog = data.lengths && data.counted[pointed.id];
      const uses = inLog ? `${several(inLog.places, "time")} in the log` : several(concepts.get(pointed.id).count, "use");
      const final = Number(this.slider.value) < this.steps ? ` Its uses and edges are those ${data.calendar ? "of all dates" : "at the end"}.` : "";
      return [
        element("p", {}, chip(pointed.id), ` ${uses}, first made in episode ${count(pointed.born)}, of `, kindLink(pointed.kind, data.lengths ? 0 : 3), ".", final),
        data.lengths ? line("Followed in the log by (solid arrows): ", counted("after")) : line("Predicts (solid arrows): ", predicted("out")),
        data.lengths ? line("Preceded by (dashed): ", counted("before")) : line("Predicted by (dashed): ", predicted("in")),
      ];
    }
    if (kind !== null) return kindStory(kind);
    const rings = this.dots.some((dot) => dot.isPhrase) ? " A ring marks a phrase." : "";
    const time = data.calendar ? "Play goes through the dates, and dots swell with their use." : `Play shows them being made, as one ${UNIT} after another was read. Each such step is an episode.`;
    return [quiet(`Point at a dot, or rest a finger on it, for what comes before and after it. Click for its page. Drag to pan, and scroll or pinch to zoom.${rings} ${time}`)];
  }

  say(text) {
    this.status.prepend(element("p", { class: "notice" }, text));
  }

  dotAt(x, y) {
    return this.painter.dotAt(this.shown, x, y);
  }

  hover(dot) {
    this.canvas.style.cursor = dot ? "pointer" : "";
    const pointed = dot ?? this.chosen;
    if (pointed !== this.scene.pointed) this.update({ pointed });
  }

  choose(dot) {
    this.chosen = dot;
    this.update({ pointed: dot });
  }

  clickAt(x, y) {
    const dot = this.dotAt(x, y);
    const kind = this.painter.kindAt(this.shown, x, y);
    if (dot) this.open(dot);
    else this.chooseKind(this.chosen || kind === this.scene.kind ? null : kind);
  }

  open(dot) {
    rememberPlace();
    location.hash = linkOf(dot.id);
  }

  openPointed() {
    if (this.scene.pointed) this.open(this.scene.pointed);
  }

  chooseKind(kind) {
    this.chooser.value = kind ?? "";
    this.chosen = null;
    this.update({ kind, pointed: null, lit: kind === null ? null : new Set(this.dots.filter((dot) => dot.kind === kind)) });
  }

  // With the kinds that follow it.
  goToKind(kind) {
    this.chooseKind(kind);
    const islands = kind === null ? [] : [kind, ...this.kinds[kind].followers.map(([other]) => other)].map((each) => this.kinds[each].island);
    const discs = islands.filter((island) => island[2]).map(([x, y, radius]) => ({ x, y, radius }));
    this.painter.measure();
    this.update({ view: discs.length ? this.painter.viewOf(discs, CLOSE_UP) : null });
  }

  // Light these concepts, and go to the first of them. With null, light all again.
  find(ids) {
    this.light(ids);
    const dot = this.dotOf.get(ids?.[0]);
    if (dot) return this.goTo(dot);
    this.showAll();
    if (ids) this.say(ids.length ? `“${labelOf(ids[0])}” is too rare to be on the map. Enter opens its page.` : "No concept has that text.");
  }

  light(ids) {
    this.chooseKind(null);
    this.update({ lit: ids && new Set(ids.flatMap((id) => this.dotOf.get(id) ?? [])) });
  }

  // With all its edges in view.
  goTo(dot) {
    if (!dot.radius) this.slide(this.steps);
    const linked = [...dot.out, ...dot.in].map(([place]) => this.dots[place]);
    this.choose(dot);
    this.painter.measure();
    this.update({ view: this.painter.viewOf([dot, ...linked], Math.max(CLOSE_UP / 2, this.painter.wholeView().scale)) });
  }

  // To the nearest dot in a direction. One that lies off to the side counts as further.
  step(right, down) {
    const from = this.scene.pointed;
    const cost = (dot) => {
      const [across, along] = [dot.x - (from ?? this.view).x, dot.y - (from ?? this.view).y];
      if (!from) return Math.hypot(across, along);
      const ahead = across * right + along * down;
      return ahead > 0 ? ahead + 2.5 * Math.abs(across * down - along * right) : Infinity;
    };
    const reachable = this.dots.filter((dot) => dot.radius && cost(dot) < Infinity);
    if (!reachable.length) return;
    const next = reachable.reduce((best, dot) => (cost(dot) < cost(best) ? dot : best));
    this.choose(next);
    if (!this.painter.isInView(this.view, { ...next, radius: -2 })) this.update({ view: { ...this.view, x: next.x, y: next.y } });
  }

  pan(right, down) {
    const { x, y, scale } = this.view;
    this.moveTo(x - right / scale, y - down / scale, scale);
  }

  // The point at these pixels stays where it is.
  zoom(factor, atX = this.painter.width / 2, atY = this.painter.height / 2) {
    const { x, y, scale } = this.view;
    const wanted = Math.min(Math.max(scale * factor, 0.7 * this.painter.wholeView().scale), 5 * CLOSE_UP);
    const shift = 1 / scale - 1 / wanted;
    this.moveTo(x + (atX - this.painter.width / 2) * shift, y + (atY - this.painter.height / 2) * shift, wanted);
  }

  moveTo(x, y, scale) {
    const { left, right, top, bottom } = this.painter.bounds;
    this.move({ x: Math.min(Math.max(x, left), right), y: Math.min(Math.max(y, top), bottom), scale });
  }

  showAll() {
    this.update({ view: null });
  }

  slide(step) {
    this.slider.value = step;
    this.when.textContent = data.calendar ? sizeByDate(this.dots, step) : this.sizeByEpisode(step);
    this.slider.setAttribute("aria-valuetext", this.when.textContent);
    this.choose(this.chosen?.radius ? this.chosen : null);
  }

  // The slider's scale is logarithmic, since most happens early.
  sizeByEpisode(step) {
    const episode = Math.round(this.episodes ** (step / this.steps));
    for (const dot of this.dots) dot.radius = dot.born <= episode ? dot.size : 0;
    const made = this.dots.filter((dot) => dot.radius);
    const phrases = data.phrases ? `, with ${several(made.filter((dot) => dot.isPhrase).length, "phrase")}` : "";
    return step === this.steps ? "At the end" : `Episode ${count(episode)}: ${several(made.length, "dot")}${phrases}`;
  }

  play() {
    const first = Number(this.slider.value) % this.steps;
    const started = performance.now();
    this.player.textContent = "Stop";
    this.playing = setInterval(() => {
      const step = first + Math.floor(((performance.now() - started) / 1000 / PLAY_SECONDS) * this.steps);
      this.slide(Math.min(step, this.steps));
      if (step >= this.steps) this.stop();
    }, 45);
  }

  stop() {
    clearInterval(this.playing);
    this.playing = null;
    this.player.textContent = "Play";
  }
}

// A routine has a line for each step.
function labelLines(label) {
  const steps = data.lengths ? label.split(/(?<= >) /) : [label];
  const short = (line) => ([...line].length > LONGEST_LABEL ? `${[...line].slice(0, LONGEST_LABEL - 1).join("")}…` : line);
  return (steps.length > 4 ? [...steps.slice(0, 2), "… >", steps.at(-1)] : steps).map(short);
}

const percent = (share) => (share < 0.001 ? "<0.1%" : `${Number((100 * share).toPrecision(2))}%`);
const several = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const kindName = (kind, most) => data.map.kinds[kind].members.slice(0, most).map(labelOf).join(data.lengths ? "; " : " ");
const kindLink = (kind, most = 3) => element("a", { href: `#kind-${kind}` }, `kind ${kind}${most && kindName(kind, most) ? ` (${kindName(kind, most)})` : ""}`);
const followersOf = (kind, most) =>
  data.map.kinds[kind].followers.map(([other, probability], i) => [i ? ", " : "", kindLink(other, most), ` ${percent(probability)}`]);

function kindStory(kind) {
  const { members, share, size, followers } = data.map.kinds[kind];
  return [
    element("p", {}, `Kind ${kind} has ${several(size, "concept")} and ${percent(share)} of all uses: `, members.map((id) => [chip(id), " "])),
    element("p", {}, followers.length ? ["It is most often followed by ", followersOf(kind, 2)] : "Nothing follows it", "."),
  ];
}
