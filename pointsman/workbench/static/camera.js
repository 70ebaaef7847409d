// How a drawing is turned, scaled and stretched on the screen. diagram/camera.py frames a report's pictures alike,
// and diagram/svg.py says why there are two.

const SPACING = 48;
const MARGIN = 60;
const ALIGNED = 0.8;
const DOMINANT = 0.45;
const STRETCH = { map: [1, 8], schematic: [0.35, 1.7], graph: [1, 1] };
const MOST_FITTED = 1.5;
const MOST_STRETCH_OF_PART = 3; // more would turn the curves nearby into walls
const MOST_SLOPE = 0.4; // of the track on the screen, but for its steepest quarter
const MOST_SCALE = 5;

export class Camera {
  angle = 0;
  scale = 1;
  spread = 1; // the stretch across the tracks when it was framed
  least = 1e-4;
  x = 0;
  y = 0;

  /** Zooming in parts the tracks by itself, so the stretch eases off. */
  get stretch() {
    return Math.min(this.spread, Math.max(1, 1.2 / this.scale));
  }

  /** Pixels between neighbouring tracks. */
  get room() {
    return SPACING * this.scale * this.stretch;
  }

  get matrix() {
    const [cos, sin] = [Math.cos(this.angle) * this.scale, Math.sin(this.angle) * this.scale];
    return [cos, -sin * this.stretch, sin, cos * this.stretch, this.x, this.y];
  }

  /** A function from the drawing to the screen. */
  projection() {
    const [a, b, c, d, e, f] = this.matrix;
    return ([x, y]) => [a * x + c * y + e, b * x + d * y + f];
  }

  under([x, y]) {
    const point = new DOMMatrix(this.matrix).inverse().transformPoint({ x, y });
    return [point.x, point.y];
  }

  /** Move so that a point of the drawing is at a point of the screen. */
  hold(point, [x, y]) {
    const [nowX, nowY] = this.projection()(point);
    this.x += x - nowX;
    this.y += y - nowY;
  }

  zoom(factor, about) {
    const point = this.under(about);
    this.scale = Math.min(MOST_SCALE, Math.max(this.least, this.scale * factor));
    this.hold(point, about);
  }

  /** Show these lines with their tracks level. If they are only a part, `around` tracks' room is kept above and below. */
  frame(lines, style, width, height, around = 0) {
    const angle = style === "map" ? grain(lines) : 0;
    if (!around) this.angle = 0;
    Object.assign(this, { angle: this.#leastTurn(angle), scale: 1, spread: 1, x: 0, y: 0 });
    const [left, top, right, bottom] = bounds(lines.flat().map(this.projection()));
    const middle = this.under([(left + right) / 2, (top + bottom) / 2]);
    const [least, most] = angle === null ? [1, 1] : STRETCH[style];
    const across = Math.max(height - 2.4 * MARGIN, 50) / Math.max(bottom - top + 2 * around * SPACING, 1);
    this.scale = Math.min(Math.max(width - 2 * MARGIN, 50) / Math.max(right - left, 1), across / least, MOST_FITTED);
    this.spread = Math.max(least, Math.min(across / this.scale, Math.max(1, 1 / this.scale), most, around ? MOST_STRETCH_OF_PART : most, style === "map" ? unbent(lines, this.angle) : most));
    this.hold(middle, [width / 2, height / 2 + 8]);
  }

  /** Turn these lines level and spread them apart, but not so far that the curves `around` them become an arch. */
  straighten(lines, around, about) {
    const point = this.under(about);
    this.angle = this.#leastTurn(grain(lines, 0));
    this.spread = Math.min(MOST_STRETCH_OF_PART, Math.max(1, 0.6 / this.scale), unbent(around, this.angle));
    this.hold(point, about);
  }

  /** Half a turn more would level the tracks as well, and would show the station the other way round. */
  #leastTurn(angle) {
    return angle === null ? this.angle : angle + Math.PI * Math.round((this.angle - angle) / Math.PI);
  }
}

export function bounds(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [box[0], box[1]] = [Math.min(box[0], x), Math.min(box[1], y)];
    [box[2], box[3]] = [Math.max(box[2], x), Math.max(box[3], y)];
  }
  return box;
}

/** The most that lines can be stretched across a direction before their curves look like an arch. */
function unbent(lines, angle) {
  const steps = lines.flatMap((line) => line.slice(1).map(([x, y], index) => [x - line[index][0], y - line[index][1]]));
  const sloped = steps.map(([dx, dy]) => [Math.abs(Math.tan(Math.atan2(dy, dx) - angle)), Math.hypot(dx, dy)]).sort((a, b) => a[0] - b[0]);
  let left = 0.75 * sloped.reduce((whole, [, length]) => whole + length, 0);
  const [slope] = sloped.find(([, length]) => (left -= length) <= 0) ?? [0];
  return Math.max(1, MOST_SLOPE / slope);
}

/** The direction that most of the track runs in, or null if there is none. */
function grain(lines, aligned = ALIGNED) {
  const byDegree = Array.from({ length: 180 }, () => [0, 0]);
  const sum = (parts) => parts.reduce(([a, b], [c, d]) => [a + c, b + d]);
  let whole = 0;
  for (const line of lines) {
    for (let index = 1; index < line.length; index++) {
      const [dx, dy] = [line[index][0] - line[index - 1][0], line[index][1] - line[index - 1][1]];
      const [length, angle] = [Math.hypot(dx, dy), Math.atan2(dy, dx)];
      const degree = (Math.round((angle * 180) / Math.PI) + 180) % 180;
      // The angle is doubled, which makes opposite ways alike.
      byDegree[degree] = sum([byDegree[degree], [length * Math.cos(2 * angle), length * Math.sin(2 * angle)]]);
      whole += length;
    }
  }
  const windows = byDegree.map((one, degree) => sum([byDegree.at(degree - 1), one, byDegree[(degree + 1) % 180]]));
  const commonest = windows.reduce((best, one) => (Math.hypot(...one) > Math.hypot(...best) ? one : best));
  const direction = ([re, im], share) => (Math.hypot(re, im) > share * whole ? Math.atan2(im, re) / 2 : null);
  return direction(commonest, DOMINANT) ?? direction(sum(byDegree), aligned);
}
