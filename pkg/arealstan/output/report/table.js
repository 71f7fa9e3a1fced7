// A page of the table at a time, sorted and searched.
(() => {
  const PAGE = 15, body = document.querySelector("#areas tbody");
  const headings = [...document.querySelectorAll("#areas th")];
  const alphabet = new Intl.Collator("en", { numeric: true });
  const plain = text => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
  const texts = everyArea.map(area => plain(label(area)));
  let order = everyArea, matches = order, start = 0;

  function row(area) {
    const made = element("tr", { onclick: () => choose(area, "table") });
    for (const { dataset: { column }, className } of headings) {
      const text = shown(column, area);
      made.append(element("td", { className }, column === "id" ? element("button", {}, text) : text));
    }
    return made;
  }

  function mark() {
    [...body.rows].forEach((made, at) => made.ariaCurrent = matches[start + at] === chosen || null);
  }

  function turnTo(first) {
    if (first < 0 || (first > 0 && first >= matches.length)) return;
    start = first;
    const end = Math.min(start + PAGE, matches.length);
    body.replaceChildren(...matches.slice(start, end).map(row));
    const [from, to, all] = [start + 1, end, matches.length].map(whole.format);
    byId("shown").textContent = end ? `${from} to ${to} of ${all}` : "No area matches";
    // A button that is disabled outright would drop the keyboard's focus.
    byId("previous").ariaDisabled = start === 0;
    byId("next").ariaDisabled = end === matches.length;
    mark();
  }

  function search() {
    const wanted = plain(byId("find").value.trim());
    matches = order.filter(area => texts[area].includes(wanted) || shown("flag", area).startsWith(wanted));
    turnTo(0);
  }

  function sortBy(heading) {
    const direction = heading.ariaSort === "ascending" ? "descending" : "ascending";
    for (const other of headings) other.ariaSort = other === heading ? direction : null;
    sort();
  }

  function sort() {
    const heading = headings.find(({ ariaSort }) => ariaSort);
    if (!heading) return search();
    const { column } = heading.dataset, sign = heading.ariaSort === "ascending" ? 1 : -1;
    const values = areas[column === "flag" ? "cv" : column];
    const compare = heading.matches(".words") ? alphabet.compare : (a, b) => a - b;
    const known = everyArea.filter(area => values[area] !== null);
    known.sort((a, b) => sign * compare(values[a], values[b]));
    order = known.concat(everyArea.filter(area => values[area] === null));
    search();
  }

  followers.push((area, source) => {
    if (area === null || source === "table") return mark();
    if (!matches.includes(area)) [byId("find").value, matches] = ["", order];
    turnTo(PAGE * Math.floor(matches.indexOf(area) / PAGE));
  });
  painters.push(sort);
  for (const heading of headings) heading.onclick = () => sortBy(heading);
  byId("previous").onclick = () => turnTo(start - PAGE);
  byId("next").onclick = () => turnTo(start + PAGE);
  byId("find").oninput = search;
  byId("find").onkeydown = ({ key }) => {
    if (key === "Enter" && matches.length) choose(matches[0], "table");
  };
  search();
})();
