// What a reading says about its emitter's place: a ring, a ray, a hyperbola, or a path's ray and ellipse.

const MOST_CURVES = 120;

// An estimate gives the readings with offset and bias removed. Without one, they are drawn as measured.
function implied(table, row) {
  const column = (fitted, measured) => table.get(table.has(fitted) ? fitted : measured, row);
  return {
    radius: column("ring_m", "range_m"),
    azimuth: column("ray_deg", "bearing_deg"),
    difference: table.get("difference_m", row),
  };
}

function curvesOf(table, row, reach) {
  const [origin, get] = [table.place(row), (name) => table.get(name, row)];
  const { radius, azimuth, difference } = implied(table, row);
  const range = radius ?? get("range_m");
  if (known(get("array_heading_deg")) && known(azimuth) && known(range)) {
    // Behind the array a bearing is mirrored, and so is its error.
    const mirrored = Math.cos((azimuth - get("array_heading_deg")) * RADIAN) * Math.cos((get("bearing_deg") - get("array_heading_deg")) * RADIAN) < 0;
    const errors = [get("bearing_sigma_deg") ?? 0, get("range_sigma_m") ?? 0, (get("bearing_range_corr") ?? 0) * (mirrored ? -1 : 1)];
    return [
      { kind: "ray", places: ray(origin, azimuth, range) },
      { kind: "ellipse", places: pathEllipse(origin, azimuth, range, ...errors) },
    ];
  }
  const reference = [get("ref_lat"), get("ref_lon")];
  return [
    radius > 0 && { kind: "ring", places: ring(origin, radius) },
    known(azimuth) && { kind: "ray", places: ray(origin, azimuth, reach) },
    known(difference) && { kind: "hyperbola", places: hyperbola(origin, reference, difference, reach) },
  ].filter(Boolean);
}

// The curves of some readings, the least probable first. Repeats are drawn once, and a crowd is thinned.
function evidenceOf(table, rows, reachOf) {
  const distinct = new Map();
  for (const row of rows) {
    const values = Object.values(implied(table, row));
    if (values.some(known)) distinct.set(`${table.place(row)} ${values}`, row);
  }
  const drawn = spread([...distinct.values()], MOST_CURVES);
  const curves = drawn.flatMap((row) =>
    curvesOf(table, row, reachOf(row)).map((one) => ({ ...one, direct: table.get("los_probability", row) })),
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
    paintDot(pen, view.x(mercatorX(places[0][1])), view.y(mercatorY(places[0][0])), 1.5, colour);
  }
}

function evidenceKey({ curves, drawn, of }) {
  if (!curves.length) return [];
  const kinds = [...new Set(curves.map(({ kind }) => `${kind}s`))].sort().join(", ");
  const shaded = curves.some(({ direct }) => known(direct));
  return [
    element("h3", "", kinds[0].toUpperCase() + kinds.slice(1), shaded && ": chance of being direct"),
    shaded ? directness.key() : keyLine(swatch("gt-line", INK), "As measured"),
    drawn < of ? element("p", "gt-detail", `Drawn for ${drawn} of ${counted(of, "reading")}`) : "",
  ];
}
