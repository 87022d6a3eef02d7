"use strict";

// The server ends an idle session. This tells it when someone is working, and clears the screen when nobody is.
(() => {
  const limitMs = 1000 * document.body.dataset.idleS;
  const touch = () => localStorage.setItem("active-at", Date.now()); // Shared by all tabs.
  let toldAt = Date.now();

  function active() {
    if (Date.now() - toldAt < Math.min(60_000, limitMs / 4)) return;
    toldAt = Date.now();
    touch();
    fetch(document.body.dataset.stillHere, { headers: coughweb.headers() }).catch(() => {});
  }

  async function check() {
    if (Date.now() - localStorage.getItem("active-at") <= limitMs || coughweb.busy) return;
    const headers = { ...coughweb.headers(), "X-Background": "1" };
    const response = await fetch(document.body.dataset.stillHere, { headers }).catch(() => ({}));
    if (response.status === 401) location.reload();
  }

  touch();
  for (const name of ["keydown", "pointerdown", "wheel", "listening"]) addEventListener(name, active, { passive: true });
  setInterval(check, Math.min(15_000, limitMs / 4));
})();
