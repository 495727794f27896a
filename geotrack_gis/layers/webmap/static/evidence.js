// What a reading says about its emitter's place: a ring, a ray, a hyperbola, or a path's ray and ellipse.

const MOST_CURVES = 120;

// An estimate gives the readings with offset and bias removed. Without one, they are drawn as measured.
function implied(table, row) {
  const column = (fitted, measured) => table.get(fitted, row) ?? table.get(measured, row);
  return {
    radius: column("ring_m", "range_m"),
    azimuth: column("ray_deg", "bearing_deg"),
    difference: table.get("difference_m", row),
  };
}

// A linear array cannot tell front from back, so a path is drawn on the side where its emitter is, if that is known.
function pathCurves(table, row, target) {
  const { bearing_deg, array_heading_deg, range_m, bearing_sigma_deg = 0, range_sigma_m = 0, bearing_range_corr = 0 } = table.row(row);
  const origin = table.place(row);
  const ahead = (azimuth) => Math.cos((azimuth - array_heading_deg) * RADIAN);
  const mirrored = target && ahead(bearing_deg) * ahead(Math.atan2(...offsetBetween(origin, target)) / RADIAN) < 0;
  const azimuth = mirrored ? 2 * array_heading_deg + 180 - bearing_deg : bearing_deg;
  const correlation = mirrored ? -bearing_range_corr : bearing_range_corr;
  return [
    { kind: "ray", places: ray(origin, azimuth, range_m) },
    { kind: "ellipse", places: pathEllipse(origin, azimuth, range_m, bearing_sigma_deg, range_sigma_m, correlation) },
  ];
}

function curvesOf(table, row, reach, target) {
  const [origin, get] = [table.place(row), (name) => table.get(name, row)];
  const { radius, azimuth, difference } = implied(table, row);
  if (["array_heading_deg", "bearing_deg", "range_m"].map(get).every(known)) return pathCurves(table, row, target);
  const reference = [get("ref_lat"), unbroken(get("ref_lon"))];
  return [
    radius > 0 && { kind: "ring", places: ring(origin, radius) },
    known(azimuth) && { kind: "ray", places: ray(origin, azimuth, reach) },
    known(difference) && { kind: "hyperbola", places: hyperbola(origin, reference, difference, reach), reference },
  ].filter(Boolean);
}

// The curves of some readings, the least probable first. Repeats are drawn once, and a crowd is thinned.
function evidenceOf(table, rows, reachOf, target) {
  const distinct = new Map();
  for (const row of rows) {
    const values = Object.values(implied(table, row));
    if (values.some(known)) distinct.set(`${table.place(row)} ${values} ${table.get("ref_lat", row)} ${table.get("ref_lon", row)}`, row);
  }
  const drawn = spread([...distinct.values()], MOST_CURVES);
  const curves = drawn.flatMap((row) =>
    curvesOf(table, row, reachOf(row), target).map((one) => ({ ...one, direct: table.get("los_probability", row) })),
  );
  curves.sort((first, second) => (first.direct ?? 0) - (second.direct ?? 0));
  return { curves, drawn: drawn.length, of: distinct.size };
}

function paintEvidence(pen, view, curves) {
  const strength = Math.min(0.9, 2.6 / Math.sqrt(curves.length)); // many faint lines add up where they agree
  for (const { kind, places, direct } of curves) {
    const colour = known(direct) ? directness.palette[directness.shade(direct)] : INK;
    strokePlaces(pen, view, places, colour, curves.length > 40 ? 1 : 1.6, strength * (0.55 + 0.45 * (direct ?? 0.5)));
    if (kind !== "ellipse") continue;
    Object.assign(pen, { fillStyle: colour, globalAlpha: 0.25 });
    pen.fill();
    pen.globalAlpha = 1;
    // A good ellipse is smaller than a pixel until one zooms in.
    paintDot(pen, ...pixelAt(view, places[0]), 2, colour);
  }
  Object.assign(pen, { fillStyle: "white", strokeStyle: INK, lineWidth: 2 });
  for (const { reference } of curves.filter((curve) => curve.reference)) {
    const [x, y] = pixelAt(view, reference);
    pen.fillRect(x - 4.5, y - 4.5, 9, 9);
    pen.strokeRect(x - 4.5, y - 4.5, 9, 9);
  }
}

function evidenceKey({ curves, drawn, of }) {
  if (!curves.length) return [];
  const kinds = [...new Set(curves.map(({ kind }) => `${kind}s`))].sort().join(", ");
  const shaded = curves.some(({ direct }) => known(direct));
  return [
    element("h3", "", kinds[0].toUpperCase() + kinds.slice(1), shaded && ": chance of being direct"),
    shaded ? directness.key() : keyLine(swatch("gt-line", INK), "As measured"),
    curves.some(({ reference }) => reference) ? keyLine(swatch("gt-square gt-hollow", INK), "Reference sensor") : "",
    drawn < of ? element("p", "gt-detail", `Drawn for ${drawn} of ${counted(of, "reading")}`) : "",
  ];
}
