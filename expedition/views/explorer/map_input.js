// The mouse, fingers and keys on the map. They call the methods of a `ConceptMap`.

const DRAG_PIXELS = { mouse: 4, pen: 12, touch: 12 }; // A press that moves less is a click.
const HELD = 450; // milliseconds. A finger that rests so long points, and does not click.
const ZOOM_STEP = 1.6;
const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function listenToPointers(canvas, map) {
  const pressed = new Map(); // where each pointer that is down was last
  let moved = 0;
  let holding = null;
  let tapped = null; // where, until the touch ends
  const isStill = (event) => moved < (DRAG_PIXELS[event.pointerType] ?? DRAG_PIXELS.mouse);
  const placeOf = (event) => {
    const frame = canvas.getBoundingClientRect();
    return [event.clientX - frame.left, event.clientY - frame.top];
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    moved = pressed.size ? Infinity : 0;
    clearTimeout(holding);
    holding = setTimeout(() => {
      if (event.pointerType === "mouse" || !isStill(event) || !pressed.has(event.pointerId)) return;
      moved = Infinity;
      map.choose(map.dotAt(...placeOf(event)));
    }, HELD);
    pressed.set(event.pointerId, placeOf(event));
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    const [x, y] = placeOf(event);
    if (!event.buttons) pressed.delete(event.pointerId); // A menu took its release.
    const before = pressed.get(event.pointerId);
    if (!before) return map.hover(map.dotAt(x, y));
    const other = [...pressed.values()].find((place) => place !== before);
    const fromOther = (place) => Math.max(Math.hypot(place[0] - other[0], place[1] - other[1]), 1);
    if (other) map.zoom(fromOther([x, y]) / fromOther(before), ...other);
    else map.pan(x - before[0], y - before[1]);
    moved += Math.hypot(x - before[0], y - before[1]);
    pressed.set(event.pointerId, [x, y]);
  });
  canvas.addEventListener("pointerup", (event) => {
    const isClick = pressed.delete(event.pointerId) && isStill(event) && event.button === 0;
    if (isClick && event.pointerType !== "touch") map.clickAt(...placeOf(event));
    tapped = isClick ? placeOf(event) : null;
  });
  // A browser follows a tap with a click on whatever then lies under the finger, unless its end is taken here.
  canvas.addEventListener("touchend", (event) => {
    if (event.cancelable) event.preventDefault();
    if (tapped) map.clickAt(...tapped);
    tapped = null;
  });
  canvas.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  canvas.addEventListener("pointerleave", () => map.hover(null));
  canvas.addEventListener("contextmenu", (event) => event.pointerType === "touch" && event.preventDefault());
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
    map.zoom(Math.exp(-pixels / 400), ...placeOf(event));
  }, { passive: false });
}

function listenToKeys(canvas, map) {
  const actions = {
    "+": () => map.zoom(ZOOM_STEP),
    "=": () => map.zoom(ZOOM_STEP),
    "-": () => map.zoom(1 / ZOOM_STEP),
    0: () => map.showAll(),
    Escape: () => map.choose(null),
    Enter: () => map.openPointed(),
  };
  canvas.addEventListener("keydown", (event) => {
    const arrow = ARROW_KEYS[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(arrow || actions[event.key])) return;
    event.preventDefault();
    if (!arrow) actions[event.key]();
    else if (event.shiftKey) map.pan(-80 * arrow[0], -80 * arrow[1]);
    else map.step(...arrow);
  });
}
