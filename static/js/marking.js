"use strict";

const SAME_COUGH_S = 0.1;
const REACH_S = 2;
const saveUrl = document.getElementById("marks").dataset.save;
const marks = new Map(); // Each marker's saved time.

function save(time, isCough) {
  outbox.add(saveUrl, { time, is_cough: isCough });
  document.getElementById("count").textContent = marks.size;
}

function nearest(reach) {
  const distance = (region) => Math.abs(marks.get(region) - stretch.wave.getCurrentTime());
  return [...marks.keys()].filter((region) => distance(region) < reach).sort((a, b) => distance(a) - distance(b))[0];
}

const rounded = (time) => Math.min(stretch.seconds, Math.round(1000 * time) / 1000);

stretch.actions.mark = () => {
  if (nearest(SAME_COUGH_S)) return;
  const time = rounded(stretch.wave.getCurrentTime());
  marks.set(stretch.addMarker(time, { drag: true }), time);
  save(time, true);
};

stretch.actions.unmark = () => {
  const region = nearest(REACH_S), time = marks.get(region);
  if (!region) return;
  marks.delete(region);
  region.remove();
  save(time, false);
};

stretch.regions.on("region-updated", (region) => {
  save(marks.get(region), false);
  marks.set(region, rounded(region.start));
  save(marks.get(region), true);
});

stretch.ready.then(() => {
  for (const time of stretch.starts) marks.set(stretch.addMarker(time, { drag: Boolean(saveUrl) }), time);
  document.getElementById("count").textContent = marks.size;
});
