// Writing the chosen point: the form, the confirmation, and what came of it.

import {byId, duration, put, sentence, withUnit} from "./text.js";

const ANSWER_MS = 15000;
const SUCCESS_MS = 10000;

let point; // the chosen one, if it may be written
let writtenAt; // when a success was shown
let order; // what is being confirmed
let seenMs = null; // the module's own time of what the page shows; null while that is not live

// Not a relative address, which fetch() refuses where the page's own had a password in it.
export const addressOf = path => new URL(path, location.origin + location.pathname);

// After a reload that changes one of these, what was typed or asked would mean something else.
const meaningOf = of => of && JSON.stringify([of.name, of.kind, of.unit, of.min, of.max]);

export function offerWrite(chosen) {
  const next = chosen && chosen.writable && !chosen.bar ? chosen.point : undefined;
  if (meaningOf(point) !== meaningOf(next)) {
    byId("wanted").value = "";
    put(byId("outcome"), "", "");
    byId("confirm").close();
  }
  // The reading in it grows old, and a watchdog may undo the write.
  if (byId("outcome").className === "good" && Date.now() > writtenAt + SUCCESS_MS) {
    put(byId("outcome"), "", "");
  }
  point = next;
  byId("write").hidden = !point;
  const isBarred = chosen && chosen.writable && chosen.bar && chosen.point.kind !== "input";
  put(byId("bar"), isBarred ? `Read-only here: ${chosen.bar}.` : "");
  if (!point) return;
  byId("wanted").placeholder = point.unit ? `New value in ${point.unit}` : "New value";
  byId("wanted").hidden = byId("send").hidden = byId("wanted").disabled = chosen.two_states;
  byId("off").hidden = byId("on").hidden = !chosen.two_states;
}

export function allowWrites(moduleTimeMs) {
  seenMs = moduleTimeMs;
  for (const id of ["send", "off", "on"]) byId(id).disabled = seenMs === null;
  if (seenMs === null) byId("confirm").close();
}

function ask(value, shown) {
  if (seenMs === null) return;
  order = {point: point.name, value};
  // The marks keep a name that runs from right to left from turning the sentence round.
  put(byId("question"), `Set \u2068${point.name}\u2069 to \u2068${shown}\u2069?`);
  byId("confirm").showModal();
}

function describe(answer) {
  if (answer.errors) return [sentence(answer.errors.join(". ")), "bad"];
  const notes = [
    answer.kind === "command" ? "Sent"
      : `Taken; it now reads ${withUnit(answer.value, answer.unit)}`,
    answer.kind === "output" && answer.note,
    answer.watchdog_left_ms > 0 && "with no master polling, it goes to its safe value in " +
      duration(answer.watchdog_left_ms / 1000),
  ];
  return [sentence(notes.filter(Boolean).join("; ")), "good"];
}

async function send() {
  const name = order.point;
  let outcome;
  byId("confirm").close();
  put(byId("outcome"), "Writing…", "");
  try {
    const body = JSON.stringify({...order, seen_ms: seenMs});
    const response = await fetch(addressOf("api/set"),
      {method: "POST", body, signal: AbortSignal.timeout(ANSWER_MS)});
    const isJson = response.headers.get("Content-Type") === "application/json";
    outcome = describe(isJson ? await response.json() : {errors: [await response.text()]});
  } catch (error) {
    outcome = ["No answer came, so the write may or may not have happened.", "warn"];
  }
  writtenAt = Date.now();
  const isElsewhere = !point || point.name !== name;
  put(byId("outcome"), isElsewhere ? `${name}: ${outcome[0]}` : outcome[0], outcome[1]);
  byId("outcome").scrollIntoView({block: "nearest"});
}

byId("write").addEventListener("submit", event => {
  event.preventDefault();
  const [whole, unit] = [byId("wanted").value.trim(), point.unit || ""];
  const typed = unit && whole.endsWith(unit) ? whole.slice(0, -unit.length).trim() : whole;
  if (/^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(typed)) ask(typed, `${typed} ${unit}`.trim());
  else put(byId("outcome"), "Type a number, such as 2.5.", "bad");
});
byId("off").addEventListener("click", () => ask("off", "off"));
byId("on").addEventListener("click", () => ask("on", "on"));
byId("cancel").addEventListener("click", () => byId("confirm").close());
byId("proceed").addEventListener("click", send);
