// Finding a place: by any of the words of its name, region or id, without accents or punctuation.
const matching = (() => {
  const SHORT = { saint: "st", sainte: "ste", fort: "ft", mount: "mt" }, MOST_SUGGESTED = 6;
  const LETTERS = { ß: "ss", ø: "o", æ: "ae", œ: "oe", ł: "l", đ: "d", ı: "i", þ: "th" };
  const box = byId("find"), list = byId("suggestions");
  let index = null;

  function words(text) {
    const plain = text.toLowerCase().normalize("NFD").replace(/[\p{M}'’]/gu, "").replace(/[ßøæœłđıþ]/g, x => LETTERS[x]);
    return plain.split(/[^\p{L}\p{N}]+/u).filter(Boolean);
  }

  // A word that has a short form stands in both.
  function indexed(text) {
    const long = Object.keys(SHORT), found = words(text);
    return ` ${found.flatMap(x => [x, ...long.filter(y => x === SHORT[y]), ...long.includes(x) ? [SHORT[x]] : []]).join(" ")} `;
  }

  // Those in `order` that match the search. If it is not sorted, the best come first.
  function matching(order = everyArea) {
    const wanted = words(box.value), joined = wanted.join("");
    if (!wanted.length) return order;
    index ??= (regions => everyArea.map(area => {
      const name = contents.name[area] ?? "";
      return [indexed(`${name} ${contents.id[area]}`), regions[contents.region[area]] ?? "", words(name).join("")];
    }))(contents.regions.map(both => indexed(both.join(" "))));
    const starts = wanted.map(x => ` ${x}`);
    const found = order.filter(area => {
      const [own, around, squeezed] = index[area];
      return starts.every(x => own.includes(x) || around.includes(x)) || squeezed.startsWith(joined);
    });
    if (order !== everyArea) return found;
    const merit = new Map(found.map(area => {
      const [own, around] = index[area], exact = starts.filter(x => (own + around).includes(`${x} `)).length;
      return [area, exact + own.startsWith(starts[0]) - own.length / 1000];
    }));
    return found.sort((a, b) => merit.get(b) - merit.get(a));
  }

  function take(area) {
    list.hidden = true;
    if (matchMedia("(pointer: coarse)").matches) box.blur();  // or the keyboard would hide the card
    choose(area, "search");
  }

  box.addEventListener("input", () => {
    const found = matching(), offer = area => element("button", { onclick: () => take(area) }, place(area));
    const items = found.slice(0, MOST_SUGGESTED).map(offer);
    if (found.length > MOST_SUGGESTED) items.push(`${whole.format(found.length - MOST_SUGGESTED)} more are in the table`);
    list.replaceChildren(...(items.length ? items : ["No area matches"]).map(item => element("li", {}, item)));
    list.hidden = found === everyArea;
  });
  box.addEventListener("keydown", ({ key }) => key === "Enter" && box.value.trim() && matching().length && take(matching()[0]));
  for (const kind of ["click", "focusin"]) addEventListener(kind, ({ target }) => box.parentElement.parentElement.contains(target) || (list.hidden = true));
  return matching;
})();
