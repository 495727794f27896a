// The page of a plan: the accuracy of a route or of sensors, or a drive through waypoints.

const { accuracy, waypoints, route, measurements, regions } = layers;
const isDrive = !accuracy.count;
const ROUTE = isDrive ? "#d6284b" : INK;
const UNSETTLED = "#e07b00";

const STOP_FACTS = [
  ["arrival_s", "Reached after", (time) => seconds(time, 2)],
  ["emitters", "Helps", (names) => String(names).replace(/,\s*/g, ", ")],
  ["place", "Position", coordinates],
];

const explainCell = accuracy.count ? addAccuracy(accuracy) : () => {};
addRoads(layers.roads);

if (route.count) {
  const paint = (pen, view) => {
    pen.beginPath();
    upTo(route.count).forEach((row) => traceRow(pen, view, route, row));
    for (const [strokeStyle, lineWidth] of [["white", 6.5], [ROUTE, 3.5]]) Object.assign(pen, { strokeStyle, lineWidth }).stroke();
  };
  addSwitch(isDrive ? "Drive" : "Route", new Painter("chosen", paint));
}

let stop;
const regionsOf = regions.groups("emitter");
// Names may hold commas themselves, so each is looked for in the list and the list is not split.
const helpedBy = ({ emitters }) => [...regionsOf].filter(([name]) => `,${emitters},`.replaceAll(", ", ",").includes(`,${name.replaceAll(", ", ",")},`));
const shownRegions = () => (stop ? helpedBy(stop).flatMap(([, rows]) => rows) : upTo(regions.count));
const regionLayer = regionsPainter(regions, shownRegions, () => UNSETTLED);
if (regions.count) addSwitch("Regions to settle", regionLayer);

const stopSymbol = (order) => element("span", "gt-stop", String(order));
const stops = upTo(waypoints.count).map((row) => {
  const one = { order: row + 1, ...waypoints.row(row), place: waypoints.place(row) };
  const marker = L.marker(one.place, { icon: L.divIcon({ html: stopSymbol(one.order), className: "", iconSize: [22, 22] }) });
  marker.bindPopup(() => card(`Stop ${one.order}`, facts(one, STOP_FACTS)), popupOptions());
  marker.on("popupopen popupclose", ({ type }) => {
    stop = type === "popupopen" ? one : undefined;
    mark(stop);
    regionLayer.repaint();
  });
  return Object.assign(one, {
    marker,
    name: String(one.emitters ?? ""),
    detail: known(one.arrival_s) ? seconds(one.arrival_s, 2) : "",
    symbol: () => stopSymbol(one.order),
    choose: () => marker.openPopup(),
  });
});
if (stops.length) addSwitch("Waypoints", L.layerGroup(stops.map(({ marker }) => marker)));

addLegend(
  route.count > 0 && keyLine(swatch("gt-line", ROUTE), isDrive ? "Proposed drive" : "Route"),
  stops.length > 0 && keyLine(stopSymbol(1), "Waypoint"),
  regions.count > 0 && keyLine(swatch("gt-area", UNSETTLED), "Region to settle"),
  !isDrive && measurements.count > 0 && keyLine(swatch("gt-dot", INK), route.count ? "Place of a reading" : "Sensor"),
);
const readings = isDrive && measurements.count > 0 && new Readings(measurements, "Readings so far");
if (!isDrive && measurements.count) {
  const radius = route.count ? 3 : 5.5;
  const paint = (pen, view) => eachVisible(view, measurements, upTo(measurements.count), 8, (x, y) => paintDot(pen, x, y, radius, INK, true));
  addSwitch(route.count ? "Places of readings" : "Sensors", new Painter("vehicles", paint));
}

function driveSummary() {
  if (!stops.length) return "No drive is proposed.";
  const { length_m = 0, duration_s = 0 } = route.row(0);
  return `${counted(stops.length, "stop")}, ${metres(length_m)} in ${seconds(duration_s, 2)}.`;
}
addSummary(isDrive ? driveSummary() : accuracySummary(accuracy));
const mark = addList(stops);

map.on("click", (event) => (readings && readings.explain(event)) || explainCell(event));
fit(accuracy.bounds(), route.bounds(), waypoints.bounds(), readings && !stops.length ? readings.bounds() : measurements.bounds(isDrive ? [] : undefined));
