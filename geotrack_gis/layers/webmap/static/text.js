// Elements and numbers as people read them. Strings only ever become text nodes, so no name can be markup.

function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

function button(label, onClick, className = "gt-button") {
  const made = element("button", className, ...[label].flat());
  made.type = "button";
  made.addEventListener("click", onClick);
  return made;
}

const known = (value) => value !== undefined && value !== null && !Number.isNaN(value);

const digits = (value, most = 3) =>
  Math.abs(value) >= 10 ** most
    ? Math.round(value).toLocaleString("en")
    : String(Number(value.toPrecision(most)));

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

const percent = (share) => `${Math.round(100 * share)}%`;

function metres(length) {
  const size = Math.abs(length);
  if (size >= 1000) return `${digits(length / 1000)} km`;
  return size >= 1 || size === 0 ? `${digits(length)} m` : `${digits(length * 100, 2)} cm`;
}

const area = (km2) => (km2 >= 0.1 ? `${digits(km2)} km²` : `${digits(km2 * 1e6)} m²`);

const degrees = (angle) => `${Number(angle.toFixed(1))}°`;

function seconds(time, most = 4) {
  const size = Math.abs(time);
  if (size >= 120) return `${digits(time / 60)} min`;
  if (size >= 1 || size === 0) return `${digits(time, most)} s`;
  const [unit, scale] = size >= 1e-3 ? ["ms", 1e3] : size >= 1e-6 ? ["µs", 1e6] : ["ns", 1e9];
  return `${digits(time * scale, most)} ${unit}`;
}

// A log whose times are plain seconds from any start lands in 1970.
function moment(unixMs) {
  if (Math.abs(unixMs) < 3.15e10) return `${Number((unixMs / 1000).toFixed(2)).toLocaleString("en")} s`;
  return new Date(unixMs).toISOString().replace("T", " ").replace(".000", "").replace("Z", " UTC");
}

const coordinates = ([lat, lon]) => `${lat.toFixed(7)}, ${L.Util.wrapNum(lon, [-180, 180], true).toFixed(7)}`;

// A popup's table. Each field is [column, label, format]; those that the row lacks are left out.
function facts(row, fields) {
  const lines = fields
    .filter(([column]) => known(row[column]) && row[column] !== "")
    .map(([column, label, format = String]) =>
      element("tr", "", element("th", "", label), element("td", "", format(row[column], row))),
    );
  return element("table", "gt-facts", ...lines);
}

const card = (title, ...children) => element("div", "gt-card", element("h2", "", title), ...children);
