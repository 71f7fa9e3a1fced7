// The data, and what is chosen. Users' text goes in through textContent, never as markup.
const contents = JSON.parse(byId("contents").textContent);
const { views, drawing, borders, learned, periods, level, probable } = contents;
const everyArea = [...contents.id.keys()];
const whole = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const brief = new Intl.NumberFormat("en", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
const CHOSEN = "#d7191c", MODEL = "#1f5fa8";
const followers = [], painters = [];
// The columns of `areas` hold one view, in one period.
const areas = {};
let chosen = null, period = periods?.latest ?? 0, view = views[0];

function byId(id) {
  return document.getElementById(id);
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function number(value) {
  if (value === null) return "none";
  return value === 0 || Math.abs(value) >= 100 ? whole.format(value) : brief.format(value);
}

// For an axis, whose ticks are round already.
function shortNumber(value) {
  return value.toLocaleString("en", { maximumSignificantDigits: 6 });
}

function withUnits(text) {
  return view.units[0] + text + view.units[1];
}

function region(area) {
  return contents.regions[contents.region[area]]?.[0] ?? "";
}

function place(area) {
  const name = contents.name[area] || contents.id[area];
  return name.endsWith(region(area)) ? name : `${name}, ${region(area)}`;
}

// Why its estimate rests on no value of its own; or nothing.
function mark(area) {
  return view.words.mark[areas.mark[area]];
}

function verdict(area) {
  const chance = areas.chance[area] / 100, sureness = Math.max(chance, 1 - chance);
  if (sureness < probable) return "Cannot tell";
  return `${sureness > (1 + level) / 2 ? "Clearly" : "Probably"} ${chance > 0.5 ? "higher" : "lower"}`;
}

function percent(value) {
  if (value === null) return "none";
  return value > 99 && value < 100.01 ? "over 99%" : value < 1 ? "under 1%" : `${Math.round(value)}%`;
}

function shown(column, area) {
  if (column === "place") return place(area);
  if (column === "flag") return view.words.flag[areas.flag[area]];
  if (column === "chance") return verdict(area);
  if (column === "lower") return `${number(areas.lower[area])} to ${number(areas.upper[area])}`;
  const value = areas[column][area];
  if (value === null) return mark(area) || "none";
  if (column === "own_share") return percent(value);
  return column === "cv" ? `${value.toFixed(1)}%` : number(value);
}

function cell(area, when = period) {
  return when * everyArea.length + area;
}

// The menus are the one record of the view and the period, so the page cannot disagree with them.
function followMenus() {
  view = views[byId("view")?.selectedIndex ?? 0];
  period = byId("period")?.selectedIndex ?? 0;
  for (const [column, values] of Object.entries(view.cells)) areas[column] = values.slice(cell(0), cell(0, period + 1));
  for (const paint of painters) paint();
  choose(chosen, "menus");
}

function when() {
  return periods ? `, ${periods.names[period]}` : "";
}

// Those that the card lists, and the map outlines.
function neighbours(area) {
  if (learned) return learned.areas[area];
  const found = [];
  borders?.forEach((end, at) => end === area && found.push(borders[at ^ 1]));
  return found;
}

// The map, the card, the plot and the table each follow the choice, whichever of them made it.
function choose(area, source) {
  chosen = area;
  for (const follow of followers) follow(area, source);
}

addEventListener("keydown", event => event.key === "Escape" && choose(null));
// After Back, a browser may put the menus as they were.
addEventListener("pageshow", () => setTimeout(() => {
  const same = view === views[byId("view")?.selectedIndex ?? 0] && period === (byId("period")?.selectedIndex ?? 0);
  if (!same || byId("find").value || byId("show")?.selectedIndex) followMenus();
}));
if (periods) byId("period").selectedIndex = period;
for (const menu of ["view", "period"].map(byId)) menu?.addEventListener("change", followMenus);
followMenus();
