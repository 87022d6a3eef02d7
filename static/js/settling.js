"use strict";

stretch.ready.then(() => {
  for (const time of stretch.starts) stretch.addMarker(time, { color: "#66777f" });
  for (const row of document.querySelectorAll("[data-time]")) {
    const time = Number(row.dataset.time);
    stretch.addMarker(time, { content: "?" });
    row.addEventListener("click", (event) => {
      const button = event.target.closest("button");
      if (!button) return;
      if ("hear" in button.dataset) return stretch.wave.play(Math.max(0, time - 1), time + 1.5);
      for (const other of row.querySelectorAll("[data-is-cough]")) other.setAttribute("aria-pressed", other === button);
      outbox.add(location.pathname, { time, is_cough: button.dataset.isCough });
    });
  }
});
