// The status page's refresh in place. It follows copy.js.

const REFRESH_MS = 10000;

function holdsSelection(element) {
  return !getSelection().isCollapsed && getSelection().containsNode(element, true);
}

// Changes only what differs, so that open lists, their scroll positions and the focus stay.
function update(shown, fresh) {
  if (shown.nodeName !== fresh.nodeName) return shown.replaceWith(fresh);
  if (shown.nodeName === "BUTTON" || shown.isEqualNode(fresh)) return;
  if (shown.nodeType === Node.TEXT_NODE) return void (shown.data = fresh.data);
  for (const name of ["class", "value", "max"]) {
    if (fresh.hasAttribute(name)) shown.setAttribute(name, fresh.getAttribute(name));
    else shown.removeAttribute(name);
  }
  const [before, after] = [[...shown.childNodes], [...fresh.childNodes]];
  after.forEach((child, i) => (i < before.length ? update(before[i], child) : shown.append(child)));
  before.slice(after.length).forEach((child) => child.remove());
}

// Cards come and go, so they are matched by title. One with selected text waits for a later turn.
function updateCards(main, fresh) {
  const title = (card) => card.querySelector("h2").textContent;
  const stale = new Map([...main.children].map((card) => [title(card), card]));
  let last = null;
  for (const card of [...fresh.children]) {
    const shown = stale.get(title(card));
    stale.delete(title(card));
    if (!shown) main.insertBefore(card, last ? last.nextSibling : main.firstChild);
    else if (!holdsSelection(shown)) update(shown, card);
    last = shown ?? card;
  }
  for (const card of stale.values()) if (!holdsSelection(card)) card.remove();
}

// XMLHttpRequest parses the page itself. The content security policy lets no string become markup.
function refresh() {
  if (document.hidden) return;
  const request = new XMLHttpRequest();
  request.open("GET", location.href);
  request.responseType = "document";
  request.timeout = REFRESH_MS;
  request.onloadend = () => {
    const fresh = request.status === 200 && request.response?.querySelector("main");
    document.getElementById("trouble").textContent = fresh
      ? ""
      : "The node does not answer. This is what it last reported.";
    if (!fresh) return;
    update(document.querySelector("h1"), request.response.querySelector("h1"));
    updateCards(document.querySelector("main"), fresh);
  };
  request.send();
}

document.addEventListener("visibilitychange", refresh);
setInterval(refresh, REFRESH_MS);
