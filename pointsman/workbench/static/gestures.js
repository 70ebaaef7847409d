// Mouse, touch and keys on a diagram.

const DRAG = 4; // pixels, beyond which a press is no longer a click
const PANS = { ArrowLeft: [80, 0], ArrowRight: [-80, 0], ArrowUp: [0, 80], ArrowDown: [0, -80] };
const COMMANDS = { "+": "in", "=": "in", "-": "out", 0: "fit" };

export function gestures(diagram) {
  const { svg, camera } = diagram;
  const pointers = new Map();
  let press = null;

  function placeOf(event) {
    const { left, top } = svg.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  function pan([dx, dy]) {
    camera.x += dx;
    camera.y += dy;
    diagram.moved();
  }

  svg.onpointerdown = (event) => {
    if (event.button) return;
    const at = placeOf(event);
    pointers.set(event.pointerId, at);
    press = pointers.size === 1 ? { at, id: diagram.thingAt(at, event.target) } : null;
    svg.setPointerCapture(event.pointerId);
  };

  svg.onpointermove = (event) => {
    const [at, last] = [placeOf(event), pointers.get(event.pointerId)];
    if (!last) return diagram.hover(diagram.thingAt(at, event.target), at);
    if (press && Math.hypot(at[0] - press.at[0], at[1] - press.at[1]) < DRAG) return;
    press = null;
    diagram.hover(null);
    pointers.set(event.pointerId, at);
    const other = [...pointers.values()].find((point) => point !== at);
    if (!other) return pan([at[0] - last[0], at[1] - last[1]]);
    const span = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    camera.zoom(span(at) / span(last), other);
    diagram.moved();
  };

  svg.onpointerup = svg.onpointercancel = (event) => {
    pointers.delete(event.pointerId);
    diagram.hover(null);
    if (press && event.type === "pointerup") diagram.pick(press.id, press.at, false);
    press = null;
  };

  svg.onpointerleave = () => diagram.hover(null);

  svg.oncontextmenu = (event) => {
    event.preventDefault();
    diagram.pick(diagram.thingAt(placeOf(event), event.target), placeOf(event), true);
  };

  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    camera.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.002)), placeOf(event));
    diagram.moved();
  }, { passive: false });

  svg.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in PANS) pan(PANS[event.key]);
    else if (event.key in COMMANDS) diagram.command(COMMANDS[event.key]);
    else return;
    event.preventDefault();
  };
}
