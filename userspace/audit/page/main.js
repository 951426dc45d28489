// Joins the controls to the map and the panel, and shows the first case.
const MENUS = ["source", "destination", "failure"];

function pickOnMap(at, event) {
  const thing = thingAt(at, event.pointerType === "touch" ? 16 : 8);
  if (!thing || nodes[thing.node]?.lan) return;
  view.framed = null; // so that the map stays still if the verdict below it takes another line
  if ("link" in thing) return pick("failure", "link:" + thing.link);
  const role = event.altKey || event.ctrlKey || event.metaKey ? "failure" : event.shiftKey ? "source" :
    document.querySelector("#click-role :checked").value;
  pickRouter(role, thing.node);
}

function showFound(entry) {
  $("found").hidden = entry?.destination === undefined;
  drawScene({ found: entry?.nodes ?? [] });
  if (!entry) return;
  $("found-name").textContent = entry.name;
  for (const menu of MENUS) {
    $("found-" + menu).hidden = menu !== "destination" && entry.router === undefined;
    $("found-" + menu).onclick = () => menu === "destination" ? pick(menu, entry.destination) : pickRouter(menu, entry.router);
  }
  frameNodes(entry.nodes);
}

showSummary();
showReading();
showCases();
showSplits();
showLegend();
fillMenus();

const firstCase = audit.unprotected[0] ?? audit.worst[0];
if (firstCase) chooseCase(firstCase);
else if (routers.length) choose({ destination: destinations.length - 1 });
view.onChange = () => {
  pointAt(null);
  drawView();
};
frame(positions);

for (const menu of MENUS) $(menu).onchange = () => pick(menu, $(menu).value);
$("affected").onclick = followAffected;
watchPointers(pickOnMap, pointAt);
watchWheel();
watchButtonsAndKeys();
watchSize();
watchSearch(showFound);
