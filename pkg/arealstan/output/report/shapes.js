// The areas' outlines in flat arrays, which draw and search quickly even for a whole country's tracts.
const shapes = drawing && (() => {
  const { steps, ringLengths, ringCounts } = drawing;
  const xs = new Float32Array(steps.length / 2), ys = new Float32Array(xs.length), boxes = new Float32Array(4 * everyArea.length);
  const ringStarts = new Uint32Array(ringLengths.length + 1), areaStarts = new Uint32Array(everyArea.length + 1);
  for (let at = 0, x = 0, y = 0; at < xs.length; at++) [xs[at], ys[at]] = [x += steps[2 * at], y += steps[2 * at + 1]];
  ringLengths.forEach((length, ring) => ringStarts[ring + 1] = ringStarts[ring] + length);
  ringCounts.forEach((count, area) => {
    areaStarts[area + 1] = areaStarts[area] + count;
    let west = Infinity, south = Infinity, east = -Infinity, north = -Infinity;
    for (let at = ringStarts[areaStarts[area]]; at < ringStarts[areaStarts[area + 1]]; at++) {
      west = Math.min(west, xs[at]), east = Math.max(east, xs[at]), south = Math.min(south, ys[at]), north = Math.max(north, ys[at]);
    }
    boxes.set([west, south, east, north], 4 * area);
  });

  function eachRing(area, visit) {
    for (let ring = areaStarts[area]; ring < areaStarts[area + 1]; ring++) visit(ringStarts[ring], ringStarts[ring + 1]);
  }

  return {
    boxes,

    rings(area) {
      const found = [];
      eachRing(area, (from, to) => found.push(Array.from({ length: to - from }, (_, at) => [ys[from + at], xs[from + at]])));
      return found;
    },

    // `scale`, `left` and `top` take the plane to pixels.
    trace(context, area, scale, left, top) {
      eachRing(area, (from, to) => {
        context.moveTo(left + scale * xs[from], top - scale * ys[from]);
        for (let at = from + 1; at < to; at++) context.lineTo(left + scale * xs[at], top - scale * ys[at]);
      });
    },

    // The area that holds a point, by the number of its sides that a ray crosses.
    at(x, y) {
      for (const area of everyArea) {
        if (x < boxes[4 * area] || y < boxes[4 * area + 1] || x > boxes[4 * area + 2] || y > boxes[4 * area + 3]) continue;
        let inside = false;
        eachRing(area, (from, to) => {
          for (let a = from, b = to - 1; a < to; b = a++) {
            if (ys[a] > y !== ys[b] > y && x < xs[a] + (y - ys[a]) * (xs[b] - xs[a]) / (ys[b] - ys[a])) inside = !inside;
          }
        });
        if (inside) return area;
      }
      return null;
    },
  };
})();
