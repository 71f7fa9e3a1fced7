// The map's colours and hatching, and their key. It is drawn on canvases, since a printer drops backgrounds.
const legend = drawing && (() => {
  const STROKES = { suppressed: [[0, 1, 1, 0]], "no data": [[0, 1, 1, 0], [0, 0, 1, 1]], forecast: [[0.35, 0.5, 0.6, 0.5]] };
  const side = Math.round(7 * devicePixelRatio);
  const tiles = Object.fromEntries(Object.entries(STROKES).map(([name, lines]) => {
    const tile = element("canvas", { width: side, height: side }), context = tile.getContext("2d");
    for (const [a, b, c, d] of lines) context.moveTo(a * side, b * side), context.lineTo(c * side, d * side);
    // A pale line with a dark core shows on any colour.
    for (const [strokeStyle, width] of [["#fff9", 1.6], ["#0006", 0.5]]) Object.assign(context, { strokeStyle, lineWidth: width * devicePixelRatio }).stroke();
    return [name, tile];
  }));

  function swatch(words, fill) {
    const canvas = element("canvas", { width: 3 * side, height: 2 * side }), context = canvas.getContext("2d");
    Object.assign(context, { fillStyle: "#6a8f9c" }).fillRect(0, 0, canvas.width, canvas.height);
    context.fillStyle = typeof fill === "string" ? fill : context.createPattern(fill, "repeat");
    context.fillRect(0, 0, canvas.width, canvas.height);
    return element("span", {}, canvas, ` ${words}`);
  }

  function shade({ breaks, colours }, value) {
    let low = 0, high = colours.length;
    while (high - low > 1) (middle => value < breaks[middle] ? high = middle : low = middle)((low + high) >> 1);
    return low;
  }

  function show(column) {
    const scale = view.scales[column], bar = Object.assign(byId("bar"), { width: scale.colours.length }).getContext("2d");
    scale.colours.forEach((fillStyle, at) => Object.assign(bar, { fillStyle }).fillRect(at, 0, 1, 1));
    const label = column === "chance" ? `Chance of being higher than ${view.against[period]}, in %` : scale.label;
    byId("legend").textContent = label + when();
    byId("ticks").replaceChildren(...scale.ticks.map(([at, text]) => element("span", { style: `left: ${100 * at}%` }, text)));
    [byId("under").textContent, byId("over").textContent] = [scale.clipped[0] ? "or less" : "", scale.clipped[1] ? "or more" : ""];
    const marks = [...new Set(areas.mark)].map(at => view.words.mark[at]).filter(Boolean);
    const keys = marks.map(name => swatch(`${name}: modelled`, tiles[name]));
    if (areas[column].includes(null)) keys.push(swatch("no value", drawing.noValue));
    byId("keys").replaceChildren(...keys);
  }

  return { tiles, shade, show };
})();
