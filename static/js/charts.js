"use strict";

const charts = [...document.querySelectorAll(".chart")];

for (const chart of charts) {
  const { data, layout } = JSON.parse(chart.nextElementSibling.textContent);
  // On a touch screen a drag must scroll the page.
  if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
  Plotly.newPlot(chart, data, layout, { displayModeBar: false, responsive: true, showTips: false });
  chart.on("plotly_click", ({ points }) => {
    const link = Array.isArray(points[0].customdata) && points[0].customdata[0];
    if (link) location.href = link;
  });
}

const PRINT_WIDTH = 640;
addEventListener("beforeprint", () => charts.forEach((chart) => Plotly.relayout(chart, { width: PRINT_WIDTH })));
addEventListener("afterprint", () => charts.forEach((chart) => Plotly.relayout(chart, { width: null })));
