// Finds a router, a LAN or a prefix by any part of its name.
const MOST_MATCHES = 50;
// Letters that Unicode does not take apart into a plain one and an accent.
const PLAIN_LETTERS = { ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th", ς: "σ" };

const folded = text => text.normalize("NFKD").toLowerCase().replace(/\p{M}/gu, "").replace(/[^ -~]/g, letter => PLAIN_LETTERS[letter] ?? letter);

// Each has the nodes to show, and what it can be picked as: a `router`, a `destination`, or neither.
const findable = [
  ...nodes.map(({ name, lan }, node) =>
    ({ name, nodes: [node], ...lan ? { detail: "LAN" } : { router: node, destination: destinationOfRouter(node) } })),
  ...destinations.slice(routers.length).map(({ name, owners }, index) => ({
    name, nodes: [...owners.keys()], destination: routers.length + index,
    detail: "at " + (owners.size > 3 ? counted(owners.size, "router") : [...owners.keys()].map(nameOf).join(", ")),
  })),
].map(entry => ({ ...entry, key: folded(entry.name) }));

// The very name comes first, then names that begin with the text, and the shorter before the longer.
function matchesFor(text) {
  const wanted = folded(text), rank = entry => entry.name === text ? 0 : entry.key.startsWith(wanted) ? 1 : 2;
  return findable.filter(entry => entry.key.includes(wanted)).sort((a, b) => rank(a) - rank(b) || a.key.length - b.key.length);
}

// `onFound` is given the entry that the user settles on, or null when the box is emptied.
function watchSearch(onFound) {
  const box = $("search");
  let listed = [], active = 0;

  function setOpen(open) {
    $("results").hidden = !open;
    box.setAttribute("aria-expanded", open);
    if (!open) box.removeAttribute("aria-activedescendant");
  }
  function activate(index) {
    const items = [...$("matches").children];
    active = (index + items.length) % items.length;
    items.forEach((item, each) => item.setAttribute("aria-selected", each === active));
    items[active].scrollIntoView({ block: "nearest" });
    box.setAttribute("aria-activedescendant", items[active].id);
  }
  function settle(entry) {
    setOpen(false);
    if (matchMedia("(pointer: coarse)").matches) box.blur(); // or a phone's keyboard would hide the map
    onFound(entry);
  }
  function list() {
    const text = box.value.trim(), matches = text ? matchesFor(text) : [];
    listed = matches.slice(0, MOST_MATCHES);
    $("matches").replaceChildren();
    listed.forEach((entry, index) => {
      const item = add($("matches"), "li", entry.name, { id: "match-" + index, role: "option" });
      if (entry.detail) add(item, "span", " " + entry.detail, { class: "hint" });
      item.onclick = () => settle(entry);
    });
    setOpen(!!text);
    $("search-status").textContent = !matches.length ? `No router or prefix matches “${text}”.` :
      matches.length > listed.length ? `${figure(matches.length - listed.length)} more: keep typing.` : "";
    if (listed.length) activate(0);
  }

  box.onfocus = list;
  box.oninput = () => {
    list();
    if (!listed.length) onFound(null);
  };
  box.onblur = () => setOpen(false);
  $("results").onmousedown = event => event.preventDefault(); // or the box would lose the focus, and close the list
  box.onkeydown = event => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Escape") return setOpen(false);
    if (event.isComposing || (!step && event.key !== "Enter")) return;
    event.preventDefault();
    if ($("results").hidden) list();
    if (!listed.length) return;
    if (step) activate(active + step);
    else settle(listed[active]);
  };
}
