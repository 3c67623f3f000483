// Draw the map on a canvas, and find what lies at a point of it.
//
// A `scene` says what to draw: the `view` (the centre, in the map's units, and pixels for each unit), the dots that
// are `lit` or null for all, the chosen `kind`, and the dot that is `pointed` at. A dot of radius 0 is not there yet.

const MAP_INK = "#1c2733";
const OUT_COLOUR = "#1f5fa3";
const IN_COLOUR = "#b5651d";
const MOST_LABELS = 350;
const CROWD = 400; // dots in view, from which drawing them all may take longer than a frame
const LABEL_CELL = 8; // pixels
const ASIDE = [0, 12, -12, 24, -24, 36, -36]; // pixels down

class MapCanvas {
  constructor(canvas, dots, kinds) {
    this.canvas = canvas;
    this.dots = dots;
    this.kinds = kinds;
    this.pen = canvas.getContext("2d");
    this.width = 800;
    this.height = 500;
    this.labels = []; // those that are drawn: their dots and boxes
    const islands = kinds.map((kind) => kind.island).filter(([, , radius]) => radius > 0);
    const edge = (axis, side) => side * Math.max(...islands.map((island) => side * island[axis] + island[2]));
    this.bounds = { left: edge(0, -1), right: edge(0, 1), top: edge(1, -1), bottom: edge(1, 1) };
  }

  // Asking the canvas for its size is slow, so that is done once for each picture.
  measure() {
    if (!this.canvas.clientWidth) return false;
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    return true;
  }

  wholeView() {
    const { left, right, top, bottom } = this.bounds;
    const scale = Math.min((this.width - 30) / (right - left), (this.height - 20) / (bottom - top), 16);
    return { x: (left + right) / 2, y: (top + bottom) / 2, scale };
  }

  // The closest view that holds these discs, with room for their labels.
  viewOf(discs, most) {
    const edge = (axis, side) => side * Math.max(...discs.map((disc) => side * disc[axis] + disc.radius));
    const [left, right, top, bottom] = [edge("x", -1), edge("x", 1), edge("y", -1), edge("y", 1)];
    const scale = Math.min((0.86 * this.width) / (right - left), (0.88 * this.height) / (bottom - top), most);
    return { x: (left + right) / 2, y: (top + bottom) / 2, scale };
  }

  onScreen(view, { x, y }) {
    return [(x - view.x) * view.scale + this.width / 2, (y - view.y) * view.scale + this.height / 2];
  }

  // A label stands for its dot, since it is the easier to hit.
  dotAt(scene, x, y) {
    const label = this.labels.find(({ box }) => x >= box.left && x <= box.right && y >= box.top && y <= box.bottom);
    if (label) return label.dot;
    let nearest = null;
    let least = 5; // pixels from its rim
    for (const dot of this.dots) {
      const [dotX, dotY] = this.onScreen(scene.view, dot);
      const distance = Math.hypot(dotX - x, dotY - y) - dot.radius * scene.view.scale;
      if (distance < least && dot.radius) [nearest, least] = [dot, distance];
    }
    return nearest;
  }

  kindAt(scene, x, y) {
    const found = this.kinds.findIndex(({ island }) => {
      const [centreX, centreY] = this.onScreen(scene.view, { x: island[0], y: island[1] });
      return Math.hypot(centreX - x, centreY - y) < island[2] * scene.view.scale;
    });
    return found < 0 ? null : found;
  }

  draw(scene) {
    this.clear();
    this.drawIslands(scene);
    const visible = this.dots.filter((dot) => dot.radius && this.isInView(scene.view, dot));
    const isLit = (dot) => !scene.lit || scene.lit.has(dot);
    this.drawDots(scene, visible.filter((dot) => !isLit(dot)), 0.18);
    this.drawDots(scene, visible.filter(isLit), 1);
    const linked = scene.pointed ? this.drawEdges(scene) : [];
    if (scene.kind !== null && !scene.pointed) this.drawFollowers(scene);
    const first = linked.filter((dot) => this.isInView(scene.view, dot));
    this.drawLabels(scene, new Set([...first, ...visible.filter(isLit), ...visible]), new Set(first), isLit);
    this.isCrowded = visible.length > CROWD;
    this.last = { view: scene.view, picture: null };
  }

  // Show the picture that was last drawn as it looks from another view.
  shiftTo(view) {
    if (!this.last.picture) {
      this.last.picture = element("canvas", { width: this.canvas.width, height: this.canvas.height });
      this.last.picture.getContext("2d").drawImage(this.canvas, 0, 0);
    }
    const [x, y] = this.onScreen(view, this.last.view);
    const [width, height] = [this.width, this.height].map((size) => (size * view.scale) / this.last.view.scale);
    this.clear();
    this.labels = [];
    this.pen.drawImage(this.last.picture, x - width / 2, y - height / 2, width, height);
  }

  clear() {
    const sharpness = devicePixelRatio;
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * sharpness));
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    this.pen.setTransform(sharpness, 0, 0, sharpness, 0, 0);
    this.pen.clearRect(0, 0, this.width, this.height);
  }

  isInView(view, dot) {
    const [x, y] = this.onScreen(view, dot);
    const radius = dot.radius * view.scale;
    return x > -radius && y > -radius && x < this.width + radius && y < this.height + radius;
  }

  disc(view, place, radius) {
    this.pen.beginPath();
    this.pen.arc(...this.onScreen(view, place), radius * view.scale, 0, 2 * Math.PI);
  }

  drawIslands(scene) {
    this.kinds.forEach(({ island: [x, y, radius], colours: [, land, shore] }, kind) => {
      const chosen = kind === scene.kind;
      this.disc(scene.view, { x, y }, radius);
      Object.assign(this.pen, { fillStyle: land, strokeStyle: chosen ? MAP_INK : shore, lineWidth: chosen ? 2 : 1 });
      this.pen.fill();
      this.pen.stroke();
    });
  }

  drawDots(scene, dots, opacity) {
    const ring = Math.min(0.25 * scene.view.scale, 1.5);
    Object.assign(this.pen, { globalAlpha: opacity, strokeStyle: MAP_INK, lineWidth: ring });
    for (const dot of dots) {
      this.disc(scene.view, dot, dot.radius);
      this.pen.fillStyle = this.kinds[dot.kind].colours[0];
      this.pen.fill();
      if (dot.isPhrase) this.pen.stroke();
    }
    this.pen.globalAlpha = 1;
  }

  // Returns the dot that is pointed at, and those that it is linked with.
  drawEdges({ view, pointed }) {
    const linked = [pointed];
    for (const [side, colour] of [["out", OUT_COLOUR], ["in", IN_COLOUR]]) {
      for (const [place, probability] of pointed[side]) {
        const other = this.dots[place];
        if (!other.radius || other === pointed) continue;
        const [from, to] = side === "out" ? [pointed, other] : [other, pointed];
        this.drawArrow(view, from, to, probability, colour, side === "in");
        linked.push(other);
      }
    }
    this.disc(view, pointed, pointed.radius + 3 / view.scale);
    Object.assign(this.pen, { strokeStyle: MAP_INK, lineWidth: 2 });
    this.pen.stroke();
    return linked;
  }

  drawFollowers({ view, kind }) {
    const islandOf = (each) => {
      const [x, y, radius] = this.kinds[each].island;
      return { x, y, radius };
    };
    for (const [other, probability] of this.kinds[kind].followers) {
      const drawable = other !== kind && islandOf(other).radius && islandOf(kind).radius;
      if (drawable) this.drawArrow(view, islandOf(kind), islandOf(other), probability, OUT_COLOUR, false);
    }
  }

  // It bends to one side, so that an arrow which comes back takes another way.
  drawArrow(view, from, to, probability, colour, dashed) {
    const [start, end] = [from, to].map((place) => this.onScreen(view, place));
    const bend = [(start[0] + end[0]) / 2 + 0.15 * (end[1] - start[1]), (start[1] + end[1]) / 2 - 0.15 * (end[0] - start[0])];
    const towardsBend = ([x, y], distance, turn = 0) => {
      const angle = Math.atan2(bend[1] - y, bend[0] - x) + turn;
      return [x + distance * Math.cos(angle), y + distance * Math.sin(angle)];
    };
    const width = 1.2 + 6 * probability;
    const head = 7 + 1.5 * width;
    const tip = towardsBend(end, to.radius * view.scale + 2);
    Object.assign(this.pen, { strokeStyle: colour, fillStyle: colour, lineWidth: width });
    this.pen.setLineDash(dashed ? [7, 4] : []);
    this.pen.beginPath();
    this.pen.moveTo(...towardsBend(start, from.radius * view.scale));
    this.pen.quadraticCurveTo(...bend, ...towardsBend(tip, 0.8 * head));
    this.pen.stroke();
    this.pen.setLineDash([]);
    this.pen.beginPath();
    for (const corner of [tip, towardsBend(tip, head, 0.4), towardsBend(tip, head, -0.4)]) this.pen.lineTo(...corner);
    this.pen.fill();
  }

  // Labels take cells of a grid in turn, and one whose cells are taken is left out. A bold one moves aside.
  drawLabels(scene, dots, bold, isLit) {
    const taken = new Set();
    const textStyle = { textAlign: "center", textBaseline: "middle", lineJoin: "round", lineWidth: 3, strokeStyle: "#fffd" };
    const inward = new Map(scene.pointed?.in); // A share beside a thicker arrow that comes in would be taken for its.
    const shares = new Map(scene.pointed?.out.filter(([place, share]) => share >= (inward.get(place) ?? 0)).map(([place, share]) => [this.dots[place], ` ${percent(share)}`]));
    Object.assign(this.pen, textStyle);
    this.labels = [];
    for (const dot of dots) {
      if (this.labels.length === MOST_LABELS) break;
      const size = bold.has(dot) ? 15 : Math.round(Math.min(10.5 + 0.3 * dot.radius * scene.view.scale, dot.lines.length > 1 ? 12 : 17));
      const [x, y] = this.onScreen(scene.view, dot);
      if (!bold.has(dot) && taken.has(cellKey(Math.floor(x / LABEL_CELL), Math.floor(y / LABEL_CELL)))) continue;
      const share = (dot !== scene.pointed && shares.get(dot)) || "";
      const reach = ((this.widthOf(dot) + 0.65 * share.length) * size * (bold.has(dot) ? 1.15 : 1)) / 2 + 1;
      const middle = Math.min(Math.max(x, reach), this.width - reach);
      const height = 1.1 * size * dot.lines.length;
      const box = (bold.has(dot) ? ASIDE : [0])
        .map((shift) => ({ left: middle - reach, right: middle + reach, top: y + shift - height / 2, bottom: y + shift + height / 2 }))
        .find((each) => !cellsOf(each).some((cell) => taken.has(cell)));
      if (!box) continue;
      cellsOf(box).forEach((cell) => taken.add(cell));
      this.labels.push({ dot, box, share });
      const faint = !bold.has(dot) && (scene.lit ? !isLit(dot) : scene.pointed);
      this.pen.font = `${bold.has(dot) ? "bold " : ""}${size}px system-ui, sans-serif`;
      this.pen.fillStyle = faint ? "#76828e" : MAP_INK;
      [...dot.lines.slice(0, -1), dot.lines.at(-1) + share].forEach((line, i) => {
        this.pen.strokeText(line, middle, box.top + 1.1 * size * (i + 0.5));
        this.pen.fillText(line, middle, box.top + 1.1 * size * (i + 0.5));
      });
    }
  }

  // Of its label, in letters one pixel high.
  widthOf(dot) {
    if (dot.width === undefined) {
      this.pen.font = "20px system-ui, sans-serif";
      dot.width = Math.max(...dot.lines.map((line) => this.pen.measureText(line).width)) / 20;
    }
    return dot.width;
  }
}

const cellKey = (column, row) => 4096 * row + column;

function cellsOf({ left, right, top, bottom }) {
  const cells = [];
  for (let row = Math.floor(top / LABEL_CELL); row * LABEL_CELL < bottom; row++) {
    for (let column = Math.floor(left / LABEL_CELL); column * LABEL_CELL < right; column++) cells.push(cellKey(column, row));
  }
  return cells;
}
