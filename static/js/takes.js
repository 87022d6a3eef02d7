"use strict";

const COUGH = { minLength: 0.1, maxLength: 3, color: "rgba(180, 80, 15, 0.2)" };
const REJECTED = "rgba(102, 119, 127, 0.15)";

// Plays, adjusts and rejects the coughs that were cut from each take.
for (const card of document.querySelectorAll("[data-take]")) {
  const regions = WaveSurfer.Regions.create(), rejected = new Set();
  const wave = WaveSurfer.create({
    container: card.querySelector(".take-wave"),
    url: card.dataset.audio,
    height: 90,
    minPxPerSec: 60,
    normalize: true,
    waveColor: "#5d9ba6",
    progressColor: "#5d9ba6",
    plugins: [regions],
  });
  const inOrder = () => [...regions.getRegions()].sort((a, b) => a.start - b.start);

  function save() {
    const coughs = inOrder().map((region) => [region.start, region.end, !rejected.has(region)]);
    outbox.add(card.dataset.take, { coughs: JSON.stringify(coughs) });
  }

  function row(region, index) {
    const element = card.querySelector("template").content.firstElementChild.cloneNode(true);
    const paint = () => region.setOptions({ color: rejected.has(region) ? REJECTED : COUGH.color, content: `${index + 1}` });
    element.querySelector("span").textContent = index + 1;
    element.querySelector("button").onclick = () => region.play(true);
    element.querySelector("input").checked = !rejected.has(region);
    element.querySelector("input").onchange = () => {
      if (!rejected.delete(region)) rejected.add(region);
      paint();
      save();
    };
    paint();
    return element;
  }

  const list = () => card.querySelector(".take-coughs").replaceChildren(...inOrder().map(row));

  wave.on("ready", () => {
    for (const [start, end, kept] of JSON.parse(card.querySelector("script").textContent)) {
      const region = regions.addRegion({ ...COUGH, start, end });
      if (!kept) rejected.add(region);
    }
    list();
    regions.enableDragSelection(COUGH);
    for (const event of ["region-created", "region-updated"]) {
      regions.on(event, (region) => {
        if (region.end - region.start < COUGH.minLength - 0.001) region.remove();
        list();
        save();
      });
    }
  });
}
