// A page of the table at a time, sorted and searched. On paper, all of it.
(() => {
  const PAGE = 15, MOST_PRINTED = 4000, body = document.querySelector("#areas tbody");
  const headings = [...document.querySelectorAll("#areas th")];
  const alphabet = new Intl.Collator("en", { numeric: true });
  let order = everyArea, matches = order, start = 0;

  function entry(column, area) {
    if (column === "mean" && mark(area)) return [element("small", { className: "mark" }, mark(area)), ` ${shown(column, area)}`];
    if (column !== "place") return [shown(column, area)];
    return [element("button", {}, place(area)), element("small", {}, contents.name[area] ? contents.id[area] : "")];
  }

  function row(area) {
    const made = element("tr", { onclick: () => choose(area, "table"), ariaCurrent: area === chosen || null });
    made.dataset.id = contents.id[area];
    for (const { dataset: { column }, className } of headings) made.append(element("td", { className }, ...entry(column, area)));
    return made;
  }

  function turnTo(first, length = PAGE) {
    if (first < 0 || (first > 0 && first >= matches.length)) return;
    const end = Math.min(first + length, matches.length);
    body.replaceChildren(...matches.slice(first, end).map(row));
    const [from, to, all] = [first + 1, end, matches.length].map(whole.format);
    byId("shown").textContent = end ? `${from} to ${to} of ${all}` : "No area matches";
    if (length !== PAGE) return;
    start = first;
    // A button that is disabled outright would drop the keyboard's focus.
    byId("previous").ariaDisabled = start === 0;
    byId("next").ariaDisabled = end === matches.length;
  }

  function search() {
    matches = matching(order);
    turnTo(0);
  }

  function sortBy(heading) {
    const direction = heading.ariaSort === "ascending" ? "descending" : "ascending";
    for (const other of headings) other.ariaSort = other === heading ? direction : null;
    sort();
  }

  function sorted(column, sign) {
    const values = column === "place" ? everyArea.map(place) : areas[column === "flag" ? "cv" : column];
    const compare = column === "place" ? alphabet.compare : (a, b) => a - b;
    const known = everyArea.filter(area => values[area] !== null);
    known.sort((a, b) => sign * compare(values[a], values[b]));
    return known.concat(everyArea.filter(area => values[area] === null));
  }

  function sort() {
    const heading = headings.find(({ ariaSort }) => ariaSort);
    order = heading ? sorted(heading.dataset.column, heading.ariaSort === "ascending" ? 1 : -1) : everyArea;
    search();
  }

  function describe() {
    byId("caption").textContent = `${view.legend}${when()}. "Higher" is higher than ${view.against[period]}.`;
    const count = flag => whole.format(areas.flag.filter(at => view.words.flag[at] === flag).length);
    const [low, high] = contents.cvLimits.map(limit => `${+(100 * limit).toFixed(4)}%`);
    byId("reliability").textContent = view.words.flag.includes("not rated")
      ? "It is not rated, because the estimates lie on both sides of zero."
      : `It goes by the CV, which is an estimate's usual error as a share of itself. Up to ${low} is reliable `
        + `(${count("reliable")} of the areas${when()}), up to ${high} is to be used with care (${count("use with care")}), `
        + `and the rest are unreliable (${count("unreliable")}).`;
  }

  followers.push((area, source) => {
    if (area !== null && source !== "table" && matches.includes(area)) return turnTo(PAGE * Math.floor(matches.indexOf(area) / PAGE));
    if (area !== null && !["table", "menus"].includes(source)) {
      [byId("find").value, matches] = ["", order];
      return turnTo(PAGE * Math.floor(matches.indexOf(area) / PAGE));
    }
    [...body.rows].forEach((made, at) => made.ariaCurrent = matches[start + at] === chosen || null);
  });
  painters.push(sort, describe);
  for (const heading of headings) heading.onclick = () => sortBy(heading);
  byId("previous").onclick = () => turnTo(start - PAGE);
  byId("next").onclick = () => turnTo(start + PAGE);
  byId("find").addEventListener("input", search);
  // On paper an area is found by its name, so the table is in that order unless another was chosen.
  addEventListener("beforeprint", () => {
    if (order === everyArea && matches.length <= MOST_PRINTED) matches = matching(sorted("place", 1));
    turnTo(0, matches.length <= MOST_PRINTED ? MOST_PRINTED : PAGE + 1);
    if (matches.length > MOST_PRINTED) byId("shown").append(". To print a region's areas, search for it first.");
  });
  addEventListener("afterprint", () => {
    matches = matching(order);
    turnTo(start);
  });
  describe();
  search();
})();
