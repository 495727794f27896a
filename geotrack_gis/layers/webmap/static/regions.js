// The 95% regions, translucent in their emitter's colour.

// regionsPainter(rows, colourOf) paints the rows that rows() gives when it is asked.
function regionsPainter(regions, rows, colourOf) {
  return new Painter("regions", (pen, view) => {
    const shown = rows();
    const faint = Math.min(1, 6 / Math.sqrt(shown.length)); // or a crowd of regions would hide everything
    for (const row of shown) {
      pen.beginPath();
      traceRow(pen, view, regions, row);
      Object.assign(pen, { fillStyle: colourOf(row), strokeStyle: colourOf(row), lineWidth: 1.2 });
      pen.globalAlpha = 0.18 * faint ** 2;
      pen.fill("evenodd");
      pen.globalAlpha = 0.85 * faint;
      pen.stroke();
    }
  });
}

const regionBounds = (regions, rows) => L.latLngBounds(rows.flatMap((row) => regions.lines(row).flat()));
