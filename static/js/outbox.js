"use strict";

// Sends a listener's answers in order and keeps trying. They wait in the browser's storage, so a power cut loses none.
const outbox = (() => {
  const banner = document.getElementById("outbox");
  const key = `outbox-${banner.dataset.user}`;
  const stored = () => JSON.parse(localStorage.getItem(key) || "[]");
  const store = (items) => localStorage.setItem(key, JSON.stringify(items));
  let sending = null;
  let refused = false;

  function show(text) {
    banner.textContent = text || (refused ? banner.dataset.refused : "");
    banner.hidden = !banner.textContent;
  }

  async function drain() {
    for (let item; (item = stored()[0]); ) {
      const response = await coughweb.post(item.url, item.fields).catch(() => ({ status: 0 }));
      if (coughweb.passing(response.status)) {
        show(`${response.status === 401 ? banner.dataset.loggedOut : banner.dataset.unsaved} ${stored().length}`);
        await coughweb.pause(1.5);
      } else {
        refused = refused || !response.ok;
        store(stored().filter((other) => other.id !== item.id));
        show("");
      }
    }
  }

  function flush() {
    sending = sending || drain().finally(() => (sending = null));
    return sending;
  }

  const newId = () => [...crypto.getRandomValues(new Uint8Array(16))].map((b) => b.toString(16).padStart(2, "0")).join("");

  addEventListener("beforeunload", (event) => {
    if (stored().length) event.preventDefault();
  });

  for (const form of document.querySelectorAll("[data-after-saving]")) {
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      flush().then(() => form.submit());
    });
  }

  // What this page shows was read before the leftovers arrived.
  if (stored().length) flush().then(() => refused || location.reload());

  return {
    newId,
    flush,
    add(url, fields) {
      store([...stored(), { id: newId(), url, fields }]);
      return flush();
    },
  };
})();
