// Asks the module for what is on the screen, again and again, and says when that is not live.
// It polls, because a browser gives all its tabs only six connections to one host.

import {showDetail} from "./detail.js";
import {showOverview} from "./overview.js";
import {addFrames, bodyOf, showPoints, showRegisters} from "./tables.js";
import {byId, grouped, put, sentence} from "./text.js";
import {addressOf, allowWrites} from "./write.js";

const PAUSE_MS = 400;
const FRESH_MS = 2000;
const GIVE_UP_MS = 4000;
const TABS = ["points", "registers", "frames"];

const wish = {tab: "points", first: 0, point: ""};
let nextFrame = null;
let pageRows = 0;
let round = 0; // an answer to any but the latest request is dropped
let pause;
let liveAt = null; // when the values that are shown were asked for
let hasChosen = !matchMedia("(min-width: 60rem)").matches; // a wide screen opens the first point
let wantsDetail = false;

function showLoss(badge, cause) {
  const since = liveAt ? ` The grey values are from ${new Date(liveAt).toLocaleString()}.` : "";
  document.body.classList.add("lost");
  put(byId("link"), badge, "badge bad");
  put(byId("verdict"), "Not live", "bad");
  put(byId("loss"), sentence(cause) + since);
  byId("loss").hidden = false;
  allowWrites(null);
}

// By the wall clock, which alone runs on while a phone sleeps.
const isFresh = askedAt => Math.abs(Date.now() - askedAt) < FRESH_MS;

function checkAge() {
  if (!document.body.classList.contains("lost") && !isFresh(liveAt)) {
    showLoss("No connection", "the module does not answer");
  }
}

function showExtent({rows, total = 0}) {
  const filtered = byId("filter").value || (wish.tab === "points" && byId("problems").checked);
  byId("empty").hidden = bodyOf(wish.tab).rows.length > 0;
  put(byId("empty"), wish.tab === "frames" ? "Listening. No frame has come yet."
    : filtered ? "Nothing fits the filter." : `The config has no ${wish.tab}.`);
  byId("pager").hidden = total <= pageRows;
  const [from, to, all] = [wish.first + 1, wish.first + rows.length, total].map(grouped);
  put(byId("extent"), `${from} to ${to} of ${all}`);
  // Not `disabled`, which would drop the keyboard's focus on the last page.
  byId("previous").setAttribute("aria-disabled", wish.first === 0);
  byId("next").setAttribute("aria-disabled", wish.first + pageRows >= total);
  if (wish.first > 0 && wish.first >= total) change({first: 0});
}

function showFrames(frames) {
  if (!frames.length || byId("hold").checked) return;
  addFrames(frames, nextFrame === null ? 0 : frames[0].number - nextFrame);
  nextFrame = frames[frames.length - 1].number + 1;
}

function show(view) {
  pageRows = view.page_rows;
  showOverview(view);
  if (wish.tab === "points") showPoints(view.rows, wish.point);
  else if (wish.tab === "registers") showRegisters(view.rows);
  else showFrames(view.rows);
  showDetail(view.chosen);
  showExtent(view);

  document.body.classList.remove("lost");
  put(byId("link"), "Live", "badge good");
  byId("loss").hidden = true;
  allowWrites(view.seen_ms);
  if (wantsDetail && view.chosen) byId("detail").focus();
  wantsDetail = false;
  if (!hasChosen && wish.tab === "points" && view.rows.length) choose(view.rows[0].name);
}

async function fetchView() {
  const address = addressOf("api/view");
  address.search = new URLSearchParams({
    ...wish,
    ...wish.tab === "frames" && {first: nextFrame || 0},
    filter: byId("filter").value.trim(),
    problems: byId("problems").checked ? "1" : "",
  });
  try {
    const response = await fetch(address, {signal: AbortSignal.timeout(GIVE_UP_MS)});
    return response.ok ? await response.json()
      : {unreachable: `the module refuses this page, with status ${response.status}`};
  } catch (error) {
    // A browser holds the request while it asks for a password.
    return {unreachable: error.name !== "TimeoutError" ? "the module cannot be reached"
      : "the module does not answer; if its password has changed, load the page again"};
  }
}

async function poll() {
  const [own, askedAt] = [++round, Date.now()];
  clearTimeout(pause);
  const view = await fetchView();
  if (own !== round) return;
  pause = setTimeout(poll, PAUSE_MS);
  if (view.unreachable) {
    showLoss("No connection", view.unreachable);
    return;
  }
  put(byId("module"), [view.module, view.instance].filter(Boolean).join(" / "));
  document.title = `${byId("module").textContent} · rtuio`;
  if (view.lost) {
    showLoss("No daemon", view.lost);
  } else if (isFresh(askedAt)) {
    show(view);
    liveAt = askedAt; // not before: a view that fails to show must leave the old one to go grey
  } else {
    showLoss("No connection", "the module answers too slowly to be shown live");
  }
}

function change(part) {
  Object.assign(wish, part);
  poll();
}

function choose(point) {
  hasChosen = true;
  change({point});
}

function openTab() {
  const tab = TABS.find(name => location.hash === `#${name}`) || "points";
  for (const element of document.querySelectorAll("[data-tabs]")) {
    element.hidden = !element.dataset.tabs.split(" ").includes(tab);
  }
  for (const link of document.querySelectorAll("nav a")) {
    if (link.hash === `#${tab}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  // Its rows are from when it was last open.
  if (tab !== "frames") bodyOf(tab).replaceChildren();
  showDetail();
  change({tab, first: 0});
}

function turnPage({target}, direction) {
  if (target.getAttribute("aria-disabled") !== "true") {
    change({first: Math.max(wish.first + direction * pageRows, 0)});
  }
}

function closeDetail() {
  const row = document.querySelector("#points-table [aria-current] button");
  showDetail();
  choose("");
  if (row) row.focus();
}

bodyOf("points").addEventListener("click", ({target}) => {
  wantsDetail = true;
  choose(target.closest("tr").dataset.point);
});
byId("close").addEventListener("click", closeDetail);
byId("filter").addEventListener("input", () => change({first: 0}));
byId("problems").addEventListener("change", () => change({first: 0}));
byId("previous").addEventListener("click", event => turnPage(event, -1));
byId("next").addEventListener("click", event => turnPage(event, 1));
byId("detail").addEventListener("keydown", ({key}) => key === "Escape" && closeDetail());
document.addEventListener("keydown", event => {
  if (event.key !== "/" || event.target.matches("input")) return;
  event.preventDefault();
  byId("filter").focus();
});
// A hidden page's timers are slowed or stopped, so it must look at the clock before it is seen.
document.addEventListener("visibilitychange", () => {
  checkAge();
  poll();
});
window.addEventListener("hashchange", openTab);
setInterval(checkAge, 200);
openTab();
