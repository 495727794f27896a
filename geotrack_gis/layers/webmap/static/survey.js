// The page of a survey: what was measured where, with nothing estimated.

const readings = new Readings(layers.measurements);
addSwitch("Rings and rays", readings.lines);
const heardBy = layers.measurements.has("emitter") ? "emitter" : "cell_id";
const heard = [...layers.measurements.groups(heardBy)].sort(([, first], [, second]) => second.length - first.length);

function choose(item) {
  readings.choose(item?.rows);
  mark(item);
  if (item) fit(readings.bounds());
}

const items = heard.map(([name, rows]) => {
  const item = { name, rows, detail: counted(rows.length, "row"), choose: () => choose(item) };
  return item;
});
addSummary(heard.length ? `${counted(heard.length, heardBy === "emitter" ? "emitter" : "cell")} heard.` : "");
const mark = addList(items);
if (heard.length <= 1) readings.choose(upTo(layers.measurements.count));

map.on("click", (event) => readings.explain(event) || (heard.length > 1 && choose()));
fit(readings.bounds());
