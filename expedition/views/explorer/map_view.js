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
        id, lines: labelLines(labelOf(id)), x, y, kind: kindOfConcept.get(id), radius: stored.radii[i], born: stored.births[i],
        isPhrase: stored.isPhrase[i], out: stored.out[i], in: stored.in[i], similar: stored.similar[i],
      };
    });
    this.dotOf = new Map(this.dots.map((dot) => [dot.id, dot]));
    this.scene = { view: null, episode: this.episodes, lit: null, kind: null, pointed: null };
    this.node = this.build();
    this.painter = new MapCanvas(this.canvas, this.dots, this.kinds);
    listenToPointers(this.canvas, this);
    listenToKeys(this.canvas, this);
    new ResizeObserver(() => this.redraw()).observe(this.canvas);
    this.slide(SLIDER_STEPS);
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
    this.slider = element("input", { id: "episode", type: "range", min: 0, max: SLIDER_STEPS, "aria-label": "Episode" });
    this.slider.addEventListener("input", () => {
      this.stop();
      this.slide(Number(this.slider.value));
    });
    this.player = button("play", "Play", "Play or stop the learning", () => (this.playing ? this.stop() : this.play()));
    const options = this.kinds.map((_, kind) => element("option", { value: kind }, `${kind}: ${kindName(kind, 4)}`));
    this.chooser = element("select", { id: "kind", "aria-label": "Kind" }, element("option", { value: "" }, "All kinds"), options);
    this.chooser.addEventListener("change", () => this.chooseKind(this.chooser.value === "" ? null : Number(this.chooser.value)));
    const zooming = element("span", { class: "zooming" },
      button("zoom-in", "+", "Zoom in", () => this.zoom(ZOOM_STEP)),
      button("zoom-out", "−", "Zoom out", () => this.zoom(1 / ZOOM_STEP)),
      button("zoom-all", "All", "Show the whole map", () => this.showAll()));
    return element("section", { class: "concept-map" },
      element("div", { class: "controls" }, this.player, this.slider, this.when, this.chooser, zooming),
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
  }

  // While the view moves, a crowded picture is only shifted and stretched. It is drawn anew when the view rests.
  move(view) {
    this.scene.view = view;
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
    const { pointed, kind, episode } = this.scene;
    if (pointed) {
      const links = (side) => pointed[side]
        .filter(([place]) => this.dots[place].born <= episode)
        .map(([place, probability]) => [chip(this.dots[place].id, seenLabel(pointed.id, side, this.dots[place].id)), ` ${percent(probability)} `]);
      const line = (title, own) => element("p", {}, element("span", { class: "quiet" }, title), own.length ? own : "none on the map");
      return [
        element("p", {}, chip(pointed.id), ` ${count(concepts.get(pointed.id).count)} uses, made in episode ${count(pointed.born)}, of `, kindLink(pointed.kind)),
        line("Predicts (solid arrows): ", links("out")),
        line("Predicted by (dashed): ", links("in")),
      ];
    }
    if (kind !== null) return kindStory(kind);
    const rings = this.dots.some((dot) => dot.isPhrase) ? ", and a phrase has a ring" : "";
    return [quiet(
      `The ${count(this.dots.length)} most used concepts. Each island is a kind, and like concepts lie together. A dot grows with its uses${rings}. ` +
      "Point at one for its strongest edges, and click for its page. Drag to pan, and scroll or pinch to zoom.",
    )];
  }

  dotAt(x, y) {
    return this.painter.dotAt(this.shown, x, y);
  }

  pointAt(dot) {
    this.canvas.style.cursor = dot ? "pointer" : "";
    if (dot !== this.scene.pointed) this.update({ pointed: dot });
  }

  clickAt(x, y) {
    const dot = this.scene.pointed ?? this.dotAt(x, y);
    const kind = this.painter.kindAt(this.shown, x, y);
    if (dot) location.hash = linkOf(dot.id);
    else this.chooseKind(kind === this.scene.kind ? null : kind);
  }

  openPointed() {
    if (this.scene.pointed) location.hash = linkOf(this.scene.pointed.id);
  }

  chooseKind(kind) {
    this.chooser.value = kind ?? "";
    this.update({ kind, pointed: null, lit: kind === null ? null : new Set(this.dots.filter((dot) => dot.kind === kind)) });
  }

  // Light these concepts, and go to the first of them. With null, light all again.
  find(ids) {
    const found = (ids ?? []).flatMap((id) => this.dotOf.get(id) ?? []);
    this.chooser.value = "";
    this.update({ kind: null, pointed: null, lit: ids && new Set(found) });
    if (found.length) this.goTo(found[0]);
    else this.showAll();
    if (ids?.length && !found.length) this.status.replaceChildren(quiet("No match is used often enough to be on the map."));
  }

  goTo(dot) {
    if (dot.born > this.scene.episode) this.slide(SLIDER_STEPS);
    this.update({ pointed: dot, view: { x: dot.x, y: dot.y, scale: Math.max(this.view.scale, CLOSE_UP / 2) } });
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
    const reachable = this.dots.filter((dot) => dot.born <= this.scene.episode && cost(dot) < Infinity);
    if (!reachable.length) return;
    const next = reachable.reduce((best, dot) => (cost(dot) < cost(best) ? dot : best));
    this.pointAt(next);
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

  // The slider's scale is logarithmic, since most happens early.
  slide(step) {
    const episode = Math.round(this.episodes ** (step / SLIDER_STEPS));
    const made = this.dots.filter((dot) => dot.born <= episode);
    const phrases = data.phrases ? `, with ${count(made.filter((dot) => dot.isPhrase).length)} phrases` : "";
    this.slider.value = step;
    this.when.textContent = `Episode ${count(episode)}: ${count(made.length)} concepts${phrases}`;
    this.slider.setAttribute("aria-valuetext", this.when.textContent);
    this.update({ episode, pointed: null });
  }

  play() {
    const first = Number(this.slider.value) % SLIDER_STEPS;
    const started = performance.now();
    this.player.textContent = "Stop";
    this.playing = setInterval(() => {
      const step = first + Math.floor(((performance.now() - started) / 1000 / PLAY_SECONDS) * SLIDER_STEPS);
      this.slide(Math.min(step, SLIDER_STEPS));
      if (step >= SLIDER_STEPS) this.stop();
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

const percent = (share) => `${Number((100 * share).toPrecision(2))}%`;
const kindName = (kind, most) => data.map.kinds[kind].members.slice(0, most).map(labelOf).join(data.lengths ? "; " : " ");
const kindLink = (kind, most = 3) => element("a", { href: `#kind-${kind}` }, `kind ${kind}${most && kindName(kind, most) ? ` (${kindName(kind, most)})` : ""}`);
const followersOf = (kind, most) =>
  data.map.kinds[kind].followers.map(([other, probability], i) => [i ? ", " : "", kindLink(other, most), ` ${percent(probability)}`]);

function kindStory(kind) {
  const { members, share, size, followers } = data.map.kinds[kind];
  return [
    element("p", {}, `Kind ${kind} has ${count(size)} concept${size === 1 ? "" : "s"} and ${percent(share)} of all uses: `, members.map((id) => [chip(id), " "])),
    element("p", {}, followers.length ? ["It is most often followed by ", followersOf(kind, 2)] : "Nothing follows it", "."),
  ];
}
