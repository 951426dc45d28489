// What the audit has found: the figures, the warnings, the lists, and the legend of the map.
const LISTED_PARTS = 3, OPEN_LIST = 8;
const OUTCOMES = { lost: "lost", loop: "loops", expired: "TTL runs out" };

function showSummary() {
  const row = (term, text, bad) => {
    add($("summary"), "dt", term);
    return add($("summary"), "dd", text, { class: bad ? "bad" : "" });
  };
  function coverage(term, { protected: saved, protectable, percent }) {
    if (!protectable) return row(term, "no protectable cases");
    add(row(term, `${percent}% protected `, saved < protectable), "span", `(${figure(saved)} of ${figure(protectable)})`, { class: "hint" });
  }
  const repaired = audit.link.protected + audit.node.protected;
  const stretches = (mean, worst) => `mean ${mean.toFixed(3)}, worst ${worst.toFixed(3)}`;
  const small = stretches(audit.stretch, audit.worst_stretch), large = stretches(audit.stretch_full_size, audit.worst_stretch_full_size);

  document.title = $("title").textContent = "swerve audit: " + data.title;
  $("size").textContent = [counted(audit.routers, "router"), counted(audit.links, "link"), ...audit.srlgs ? [counted(audit.srlgs, "shared-risk group")] : []].join(", ");
  coverage("Link failures", audit.link);
  coverage("Router failures", audit.node);
  if (audit.srlgs) coverage("Shared risks", audit.srlg);
  if (audit.full_size.protected !== repaired) coverage("Full-size packets", audit.full_size);
  row("Loops", audit.loops ? counted(audit.loops, "case") : "none", audit.loops);
  if (!repaired) return;
  row("Stretch", small + (audit.full_size.protected && large !== small ? `; for packets too large for a tunnel, ${large}` : ""));
  row("Longest repair", counted(audit.longest_repair_hops, "hop"));
}

function showReading() {
  for (const note of data.notes) add($("notes"), "li", note);
  $("reading").hidden = !data.notes.length;

  const parts = audit.parts ?? [];
  if (parts.length < 2) return;
  $("parts").hidden = false;
  add($("parts"), "strong", `This network is in ${figure(parts.length)} parts.`);
  $("parts").append(" No link joins them, and the figures count only traffic within each. Are links missing from the file?");
  const list = add($("parts"), "ul", "", { class: "hint" });
  for (const { routers: count, names } of parts.slice(0, LISTED_PARTS))
    add(list, "li", `${counted(count, "router")}: ${names.join(", ")}${count > names.length ? ", …" : ""}`);
  if (parts.length > LISTED_PARTS) add(list, "li", `and ${figure(parts.length - LISTED_PARTS)} more`);
}

// A button that picks something, and brings it into view.
function addItem(parent, text, pickIt) {
  const button = add(parent, "button", text, { class: "item" });
  button.onclick = () => {
    pickIt();
    button.setAttribute("aria-current", true);
    frameNodes(nodesInScene());
  };
  return button;
}

function showCases() {
  function list(title, hint, cases) {
    if (!cases.length) return;
    add($("cases"), "h2", title);
    add($("cases"), "p", hint, { class: "hint" });
    const body = add($("cases"), "div", "", { class: "list" });
    for (const c of cases) {
      const failure = { link: `link ${c.link} to ${c.via}`, node: "router " + c.via, srlg: "group " + c.srlg }[c.failure];
      const item = addItem(body, `${c.router} to ${c.destination} without ${failure} `, () => chooseCase(c));
      add(item, "span", c.outcome ? OUTCOMES[c.outcome] : c.stretch.toFixed(2) + "×");
    }
  }
  const left = [audit.link, audit.node, audit.srlg].reduce((sum, kind) => sum + kind.protectable - kind.protected, 0);
  const cutShort = left > audit.unprotected.length || audit.loops > audit.unprotected.length;
  list("Unprotected or looping", cutShort ? `The first ${audit.unprotected.length} cases; swerve audit --json lists more.` : "", audit.unprotected);
  list("Longest detours", "The protected cases with the most stretch.", audit.worst);
}

function showSplits() {
  function list(id, noun, items) {
    const [summary, body] = $(id).children;
    summary.textContent = items.length ? counted(items.length, noun) : `No ${noun}s`;
    $(id).open = items.length <= OPEN_LIST;
    for (const [text, failure] of items) addItem(body, text, () => chooseSplit(failure));
  }
  const byName = (a, b) => a[0].localeCompare(b[0], "en", { numeric: true });
  list("bridges", "bridge", [...bridges].map(link => [endsOf(link), "link:" + link]).sort(byName));
  list("cut-routers", "cut router", [...cutRouters].map(node => [nameOf(node), "node:" + node]).sort(byName));
}

// Only what this network has.
function showLegend() {
  function entry(text, ...draws) {
    const item = add($("legend"), "li");
    addSample(item, group => draws.forEach(draw => draw(group)));
    item.append(text);
    return item;
  }
  const router = kind => group => add(group, "ellipse", "", { class: "node " + kind, rx: RADIUS, ry: RADIUS });
  entry("source", SYMBOLS.source);
  entry("destination", SYMBOLS.owner);
  entry("failed", SYMBOLS.cross);
  for (const [path, title] of Object.entries(PATH_TITLES)) entry(title.toLowerCase(), strokeSample(path)).id = "legend-" + path;
  if (bridges.size) entry("bridge", strokeSample("link bridge"), SYMBOLS.tick);
  if (cutRouters.size) entry("cut router", SYMBOLS.diamond, router(""));
  if (nodes.some(node => node.lan)) entry("LAN", group => add(group, "rect", "", { class: "node", x: -8, y: -4, width: 16, height: 8 }));
  if (nodes.some(node => node.plain)) entry("without swerve", router("plain"));
  if (nodes.some(node => node.overload)) entry("no transit", router("overload"));
}
