// The chosen area: its estimate, how sure that is, and whether it is high.
(() => {
  const card = byId("card"), facts = byId("facts");
  const MARKS = {
    suppressed: `${contents.hidden} is suppressed here, so this leans on that count's range and on other areas.`,
    "no data": "It has no data, so this comes from the model alone.",
    forecast: "This is a forecast, not data.",
  };
  const FLAGS = { reliable: "It is precise enough to rely on.", "use with care": "Use it with care.", unreliable: "It is too rough to rely on." };

  function answer(area) {
    const chance = areas.chance[area], against = view.against[period];
    const opening = verdict(area) === "Cannot tell" ? "The data cannot tell whether it is higher or lower" : verdict(area);
    const side = chance >= 50 ? `${percent(chance)} that it is higher` : `${percent(100 - chance)} that it is lower`;
    return [element("strong", {}, `${opening} than ${against}.`), ` The chance is ${side}.`];
  }

  function intervals(area) {
    const rows = [["Estimate", "mean", "lower", "upper"], ["Its own data alone", "direct", "direct_lower", "direct_upper"]];
    const values = rows.map(([, ...columns]) => columns.map(column => areas[column][area]));
    if (values[1][0] === null) return [];
    const known = values.flat().filter(value => value !== null);
    const least = Math.min(...known), span = Math.max(...known) - least;
    const at = value => span ? 100 * (value - least) / span : 50;
    return rows.flatMap(([kind, column], row) => {
      const [centre, low, high] = values[row], bar = element("div", { className: `range ${column}`, ariaHidden: true });
      if (low !== null) bar.append(element("hr", { style: `left: ${at(low)}%; right: ${100 - at(high)}%` }));
      bar.append(element("span", { style: `left: ${at(centre)}%` }));
      const range = low === null ? "" : ` (${number(low)} to ${number(high)})`;
      return [element("p", { className: "quiet" }, `${kind}: ${number(centre)}${range}`), bar];
    });
  }

  function links(area) {
    const items = neighbours(area).map((other, at) => {
      const button = element("button", { onclick: () => choose(other, "card") }, contents.name[other] || contents.id[other]);
      return element("li", {}, button, learned ? ` (${percent(100 * learned.chances[area][at])})` : "");
    });
    const heading = (learned ? "Most likely neighbours" : "Neighbours") + (drawing ? ", outlined on the map" : "");
    return items.length ? [element("h4", {}, heading), element("ul", {}, ...items)] : [];
  }

  followers.push((area, source) => {
    card.classList.toggle("open", area !== null);
    if (area === null) return facts.replaceChildren();
    const heading = element("h3", { tabIndex: -1 }, place(area));
    const range = withUnits(shown("lower", area).replace(" to ", ` to ${view.units[0]}`));
    facts.replaceChildren(
      element("button", { id: "close", ariaLabel: "Close", onclick: () => choose(null) }, "×"),
      heading,
      element("p", { className: "quiet" }, view.label + when()),
      element("p", { className: "estimate" }, withUnits(shown("mean", area))),
      element("p", { className: "mark" }, MARKS[mark(area)] ?? ""),
      element("p", {}, `Likely from ${range}. ${FLAGS[shown("flag", area)] ?? ""}`),
      element("p", {}, ...answer(area)),
      ...intervals(area),
      ...links(area),
    );
    card.scrollTop = 0;
    if (source === "card") heading.focus({ preventScroll: true });  // the button that had the focus is gone
    // Chosen far down the page, the card floats, so that nothing moves under the pointer.
    if (source === "table") float();
  });

  function float() {
    const { top, bottom } = card.parentElement.getBoundingClientRect();
    card.classList.toggle("floating", top < -40 || bottom < 0);
  }

  addEventListener("scroll", float, { passive: true });
})();
