// The map. Its plane is the sheet that the figures use, so it has their projection and insets.
if (drawing) (() => {
  const [width, height] = drawing.size, everything = L.latLngBounds([0, 0], [height, width]);
  byId("map").style.aspectRatio = Math.min(Math.max(width / height, 1), 1.6);
  const map = L.map("map", {
    crs: L.CRS.Simple, attributionControl: false, scrollWheelZoom: false,
    zoomSnap: 0, minZoom: -12, maxZoom: 4, zoomAnimation: false, maxBounds: everything.pad(0.6),
  });
  const canvas = byId("shapes"), context = canvas.getContext("2d");
  const marks = L.layerGroup().addTo(map), overlay = L.svg(), tip = L.tooltip();
  let groups = [], waiting = false, isWhole = true;

  function showAll() {
    map.fitBounds(everything, { padding: [8, 8], animate: false });
    isWhole = true;
  }

  // Areas that share a colour, or a hatching, are filled together.
  function paint() {
    const menu = byId("show");
    for (const option of menu.options) option.disabled = !view.scales[option.value];
    if (!view.scales[menu.value]) menu.value = "mean";
    const scale = view.scales[menu.value], values = areas[menu.value];
    const hatches = view.words.mark.map(name => name && context.createPattern(legend.tiles[name], "repeat"));
    groups = [...scale.colours, drawing.noValue, ...hatches].map(fill => ({ fill, members: [] }));
    for (const area of everyArea) {
      groups[values[area] === null ? scale.colours.length : legend.shade(scale, values[area])].members.push(area);
      if (mark(area)) groups[scale.colours.length + 1 + areas.mark[area]].members.push(area);
    }
    legend.show(menu.value);
    draw();
  }

  function draw() {
    const size = map.getSize().multiplyBy(devicePixelRatio), scale = 2 ** map.getZoom() * devicePixelRatio;
    const { x: left, y: top } = map.latLngToContainerPoint([0, 0]).multiplyBy(devicePixelRatio), { boxes } = shapes;
    Object.assign(canvas, { width: size.x, height: size.y });
    // Where areas are tiny, outlines would hide them, and none would leave pale seams.
    const outlined = 4 ** map.getZoom() * width * height / everyArea.length > 400;
    context.lineWidth = devicePixelRatio * (outlined ? 0.4 : 0.6);
    for (const { fill, members } of groups) {
      const isColour = typeof fill === "string";
      Object.assign(context, { fillStyle: fill, strokeStyle: outlined ? "#888" : fill });
      for (const area of members) {
        const west = left + scale * boxes[4 * area], east = left + scale * boxes[4 * area + 2];
        const south = top - scale * boxes[4 * area + 1], north = top - scale * boxes[4 * area + 3];
        if (east < 0 || west > size.x || south < 0 || north > size.y) continue;
        if (east - west < 2.5 && south - north < 2.5) {
          context.fillRect(Math.floor(west), Math.floor(north), Math.ceil(east - west), Math.ceil(south - north));
          continue;
        }
        context.beginPath();
        shapes.trace(context, area, scale, left, top);
        context.fill("evenodd");
        if (isColour) context.stroke();
      }
    }
    waiting = false;
  }

  function outline(area, style) {
    const options = { renderer: overlay, interactive: false, fill: false, smoothFactor: 0.3 };
    L.polygon(shapes.rings(area), { ...options, color: "#fff", weight: style.weight + 2 }).addTo(marks);
    return L.polygon(shapes.rings(area), { ...options, ...style }).addTo(marks).getBounds();
  }

  followers.push((area, source) => {
    marks.clearLayers();
    if (area === null) return;
    const around = neighbours(area).map(other => outline(other, { color: "#000", weight: 1.5, className: "neighbour" }));
    const own = outline(area, { color: CHOSEN, weight: 3, className: "chosen" });
    if (source === "map" || source === "menus") return;
    const pixels = 2 ** map.getZoom() * map.distance(own.getSouthWest(), own.getNorthEast());
    const all = around.reduce((both, bounds) => both.extend(bounds), own.pad(2));
    if (pixels < 20 || !around.every(bounds => map.getBounds().contains(bounds)) || !map.getBounds().contains(own)) {
      map.fitBounds(all.pad(0.1), { animate: false });
    }
  });

  function hover({ latlng }) {
    const area = shapes.at(latlng.lng, latlng.lat), column = byId("show").value;
    if (area === null) return tip.close();
    const text = `${place(area)}: ${shown(column, area)}${mark(area) && areas[column][area] !== null ? ` (${mark(area)})` : ""}`;
    tip.setLatLng(latlng).setContent(element("span", {}, text)).openOn(map);
  }

  function refit() {
    const wasWhole = isWhole;
    map.invalidateSize({ animate: false });
    if (wasWhole) showAll();
    draw();
  }

  showAll();
  for (const [text, x, y] of drawing.labels) {
    const icon = L.divIcon({ html: element("span", {}, text), className: "inset", iconSize: [120, 0] });
    L.marker([y, x], { icon, interactive: false, keyboard: false }).addTo(map);
  }
  map.on({
    // The wheel scrolls the page until the reader has turned to the map.
    focus: () => map.scrollWheelZoom.enable(),
    blur: () => map.scrollWheelZoom.disable(),
    movestart: () => isWhole = false,
    move: () => waiting ||= requestAnimationFrame(draw),
    mousemove: hover,
    mouseout: () => tip.close(),
    click: ({ latlng }) => choose(shapes.at(latlng.lng, latlng.lat), "map"),
  });
  painters.push(paint);
  byId("show").onchange = paint;
  byId("whole-map").onclick = showAll;
  addEventListener("resize", refit);
  matchMedia("print").addEventListener("change", refit);
  paint();
})();
