// The server draws everything. This keeps the page fresh. forms.js follows it in the same script.

const main = document.querySelector("main");
const notice = Object.assign(document.createElement("pre"), { id: "alert", className: "note failed", role: "alert" });
const lost = "The server does not answer, so this page may be out of date.";
const opened = ".task[open], .change[open]"; // The server fills in only what is open.
const sought = new Set(); // the tasks that a link has asked for, until they are on the page
let latest = 0, timer;

const anchorOf = card => card.id.replace(/-card$/, "");

// morph makes a node like a fresh one, and keeps what the reader has opened, typed and scrolled.
function morph(node, fresh) {
  if (node.isEqualNode(fresh) || node.dataset?.sending) return;
  if (node.nodeType !== Node.ELEMENT_NODE) {
    node.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...node.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === node.getAttribute(name)) continue;
    value === null ? node.removeAttribute(name) : node.setAttribute(name, value);
  }
  const wanted = new Set([...fresh.children].map(child => child.id)), kept = new Map();
  for (const child of [...node.children].filter(child => child.id)) {
    wanted.has(child.id) ? kept.set(child.id, child) : child.remove();
  }
  let at = node.firstChild;
  const drop = () => { const gone = at; at = at.nextSibling; gone.remove(); };
  for (const want of [...fresh.childNodes]) {
    const have = want.id ? kept.get(want.id) : at && !at.id && at.nodeName === want.nodeName && at;
    if (!have) {
      node.insertBefore(want, at);
      continue;
    }
    while (have.id && !at.id) drop();
    have === at ? at = at.nextSibling : (node.moveBefore ?? node.insertBefore).call(node, have, at);
    morph(have, want);
  }
  while (at) drop();
}

// steadily makes a change without taking the keyboard's place from the reader, or moving it on the screen.
function steadily(change) {
  const focused = document.activeElement, top = focused.getBoundingClientRect().top;
  change();
  const same = focused.isConnected ? focused : document.getElementById(focused.id);
  if (!same || same === document.body) return;
  same.focus({ preventScroll: true });
  if (scrollY > 0 && top >= 0 && top < innerHeight) scrollBy(0, same.getBoundingClientRect().top - top);
}

async function refresh() {
  clearTimeout(timer);
  const turn = ++latest, began = performance.now(), url = new URL(location);
  url.searchParams.delete("open");
  for (const anchor of [...sought, ...[...main.querySelectorAll(opened)].map(anchorOf)]) {
    url.searchParams.append("open", anchor);
  }
  let problem = "";
  try {
    const response = await fetch(url);
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    if (turn !== latest) return;
    if (response.ok) {
      document.title = fresh.title;
      steadily(() => morph(main, fresh.querySelector("main")));
      sought.forEach(reveal);
      sought.clear();
    } else {
      problem = fresh.querySelector("pre").textContent;
    }
  } catch {
    problem = lost;
  }
  if (turn !== latest) return;
  if (problem || notice.dataset.passing) say(problem, true);
  if (problem || main.dataset.state === "running") later(3 * (performance.now() - began));
}

function later(atLeast = 0) {
  timer = setTimeout(() => document.hidden || refresh(), Math.max(1000, atLeast));
}

// say shows a problem. One that is passing goes away with the next good answer.
function say(text, passing) {
  if (notice.textContent !== text) notice.textContent = text;
  notice.dataset.passing = passing && text ? "yes" : "";
}

function reveal(anchor) {
  const body = document.getElementById(anchor);
  if (!body) return false;
  body.parentNode.open = true;
  body.focus({ preventScroll: true });
  body.scrollIntoView();
  return true;
}

function followHash() {
  const anchor = location.hash.slice(1);
  if (/^task-\d+$/.test(anchor) && !reveal(anchor)) {
    sought.add(anchor);
    refresh();
  }
}

addEventListener("keydown", event => event.key === "Escape" && say(""));
addEventListener("toggle", event => event.target.matches(opened) && event.target.querySelector(".untold") && refresh(), true);
addEventListener("hashchange", followHash);
addEventListener("pageshow", event => event.persisted && refresh());
document.addEventListener("visibilitychange", () => document.hidden || !main.dataset.state || refresh());
notice.addEventListener("click", () => getSelection().isCollapsed && say(""));

// The cookie is set by now, and the token need not stay in sight.
const here = new URL(location);
here.searchParams.delete("token");
history.replaceState(null, "", here);

document.body.append(notice);
if (main.dataset.state === "running") later();
followHash();
