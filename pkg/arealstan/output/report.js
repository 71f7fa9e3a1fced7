// The report's maps and table. Users' text goes in through textContent, and is never markup.
const { areas, drawing, interval } = JSON.parse(document.getElementById("contents").textContent);
const ROWS_AT_A_TIME = 200;

function cells(area) {
  const { id, name, direct, direct_se, mean, sd, lower, upper } = areas;
  const range = `${lower[area]} to ${upper[area]}`;
  return [id[area], name[area] ?? "", direct[area], direct_se[area], mean[area], sd[area], range];
}

function setUpTable() {
  const body = document.querySelector("#areas tbody");
  const [find, more, shown] = ["find", "more", "shown"].map(id => document.getElementById(id));
  let matches = [];
  function extend() {
    for (const area of matches.slice(body.rows.length, body.rows.length + ROWS_AT_A_TIME)) {
      const row = body.insertRow();
      for (const text of cells(area)) row.insertCell().textContent = text;
      row.cells[1].className = "text";
    }
    const [rows, all] = [body.rows.length, matches.length].map(n => n.toLocaleString("en"));
    shown.textContent = `Showing ${rows} of ${all}`;
    more.hidden = rows === all;
  }
  function search() {
    const wanted = find.value.trim().toLowerCase();
    const text = area => `${areas.id[area]} ${areas.name[area] ?? ""}`.toLowerCase();
    matches = [...areas.id.keys()].filter(area => text(area).includes(wanted));
    body.replaceChildren();
    extend();
  }
  find.addEventListener("input", search);
  more.addEventListener("click", extend);
  search();
}

// Each area's rings, as flat lists of x and y, and the box around them.
function readShapes({ steps, ringLengths, ringCounts }) {
  let x = 0, y = 0, step = 0, ring = 0;
  return ringCounts.map(count => {
    const shape = { rings: [], left: Infinity, right: 0, top: Infinity, bottom: 0 };
    while (shape.rings.length < count) {
      const points = [];
      for (let remaining = ringLengths[ring++]; remaining; remaining--) {
        points.push(x += steps[step++], y += steps[step++]);
        shape.left = Math.min(shape.left, x);
        shape.right = Math.max(shape.right, x);
        shape.top = Math.min(shape.top, y);
        shape.bottom = Math.max(shape.bottom, y);
      }
      shape.rings.push(points);
    }
    return shape;
  });
}

function trace(pen, { rings }) {
  pen.beginPath();
  for (const points of rings) {
    pen.moveTo(points[0], points[1]);
    for (let at = 2; at < points.length; at += 2) pen.lineTo(points[at], points[at + 1]);
  }
}

function paint(canvas, shapes, fills) {
  const [width, height] = drawing.size;
  // At least two dots a pixel, so that it stays sharp when zoomed or printed.
  const scale = Math.max(canvas.clientWidth, 400) * Math.max(devicePixelRatio, 2) / width;
  [canvas.width, canvas.height] = [width * scale, height * scale];
  const pen = canvas.getContext("2d");
  pen.scale(scale, scale);
  pen.strokeStyle = "#fff";
  pen.lineWidth = 0.8 / scale;
  shapes.forEach((shape, area) => {
    trace(pen, shape);
    pen.fillStyle = drawing.colours[fills[area]];
    pen.fill("evenodd");
    if (drawing.outlined) pen.stroke();
  });
  if (!drawing.outlined) {
    // Smoothing leaves pale seams between areas, which a second and third coat close.
    for (const _ of [1, 2]) pen.drawImage(canvas, 0, 0, canvas.width / scale, canvas.height / scale);
  }
  const line = Math.max(width, height) / 55;
  Object.assign(pen, { fillStyle: "#595959", textAlign: "center", font: `${line}px system-ui, sans-serif` });
  for (const [text, x, y] of drawing.labels) {
    text.split("\n").forEach((words, number) => pen.fillText(words, x, y + 1.1 * line * (number + 1)));
  }
}

function areaAt(canvas, shapes, event) {
  const frame = canvas.getBoundingClientRect();
  const x = (event.clientX - frame.left) * drawing.size[0] / frame.width;
  const y = (event.clientY - frame.top) * drawing.size[1] / frame.height;
  const pen = canvas.getContext("2d"), { a: scale } = pen.getTransform();
  return shapes.findLastIndex(shape => {
    if (x < shape.left || x > shape.right || y < shape.top || y > shape.bottom) return false;
    trace(pen, shape);
    return pen.isPointInPath(x * scale, y * scale, "evenodd");
  });
}

function setUpMaps() {
  const shapes = readShapes(drawing), hover = document.getElementById("hover");
  const canvases = document.querySelectorAll("canvas.map");
  // One panel at a time, so that the page shows and answers while the rest are drawn.
  function paintFrom(panel) {
    if (panel === canvases.length) return;
    paint(canvases[panel], shapes, drawing.fills[panel]);
    setTimeout(paintFrom, 10, panel + 1);
  }
  addEventListener("load", () => setTimeout(paintFrom, 0, 0));
  function show(event) {
    const area = areas && event.target.matches?.("canvas.map") ? areaAt(event.target, shapes, event) : -1;
    const outline = (shapes[area]?.rings ?? []).map(points => `M${points.join(" ")}Z`).join("");
    for (const path of document.querySelectorAll(".sheet path")) path.setAttribute("d", outline);
    hover.hidden = area < 0;
    if (area < 0) return;
    const [id, name, direct, se, mean, sd, range] = cells(area);
    hover.textContent = `${name ? `${name} (${id})` : id}\nDirect: ${direct} (SE ${se})\n` +
      `Model: ${mean} (SD ${sd})\n${interval} interval: ${range}`;
    hover.style.left = Math.max(0, Math.min(event.clientX + 14, innerWidth - hover.offsetWidth - 20)) + "px";
    hover.style.top = Math.min(event.clientY + 14, innerHeight - hover.offsetHeight - 4) + "px";
  }
  addEventListener("pointermove", show);
  addEventListener("pointerdown", show);
}

if (areas) setUpTable();
if (drawing) setUpMaps();
