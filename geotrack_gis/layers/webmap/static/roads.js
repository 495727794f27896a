// Roads, which keep a map readable when it has no tiles.

const MAIN_ROAD = /^(motorway|trunk|primary|secondary)/;

function addRoads(roads) {
  if (!roads.count) return;
  const isMain = (row) => MAIN_ROAD.test(roads.get("highway", row) ?? "");
  const classes = [
    { rows: upTo(roads.count).filter((row) => !isMain(row)), colour: "#cdd3d9", width: 1.2 },
    { rows: upTo(roads.count).filter(isMain), colour: "#b4bcc5", width: 2.2 },
  ];
  const painter = new Painter("roads", (pen, view) => {
    const widening = Math.min(Math.max(map.getZoom() - 13.5, 0.8), 3.5);
    for (const { rows, colour, width } of classes) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width * widening });
      pen.beginPath();
      rows.forEach((row) => traceRow(pen, view, roads, row));
      pen.stroke();
    }
  });
  if (roads.has("credit")) {
    painter.options.attribution = 'Roads © <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors, ODbL';
  }
  addSwitch("Roads", painter);
}
