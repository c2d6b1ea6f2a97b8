// Two comforts that the pages also work without: sorting a table in place, and keeping what was typed.
"use strict";

function sortKey(cell) {
  const text = cell ? cell.textContent.trim() : "";
  if (text === "") return null;
  const number = parseFloat(text.replaceAll(",", "").replace("−", "-"));
  return cell.classList.contains("n") && !Number.isNaN(number) ? number : text;
}

// Empty cells come last in either direction.
function compareKeys(first, second, direction) {
  if (first === null || second === null) return (first === null) - (second === null);
  if (typeof first === "number" && typeof second === "number") return direction * (first - second);
  return direction * String(first).localeCompare(String(second), undefined, { numeric: true });
}

function sortBy(table, header) {
  const direction = header.ariaSort === "ascending" ? -1 : 1;
  for (const other of table.rows[0].cells) other.ariaSort = null;
  header.ariaSort = direction === 1 ? "ascending" : "descending";
  const keyOf = (row) => sortKey(row.cells[header.cellIndex]);
  const rows = [...table.rows].slice(1);
  rows.sort((first, second) => compareKeys(keyOf(first), keyOf(second), direction));
  table.tBodies[0].append(...rows);
}

// A table that runs over several pages is sorted by the server, through links in its header.
for (const table of document.querySelectorAll("table:not(.paged, .grid)")) {
  if (table.rows.length < 3) continue;
  for (const header of table.rows[0].querySelectorAll("th")) {
    if (!header.textContent.trim()) continue;
    const button = Object.assign(document.createElement("button"), { type: "button", className: "sort" });
    button.append(...header.childNodes);
    button.addEventListener("click", () => sortBy(table, header));
    header.append(button);
  }
}

// Typing is kept in this tab until its form has gone through, so it survives a reload or a new sign-in.
const TYPED = "main :is(input:not([type=hidden], [type=file], [type=password], [type=checkbox]), textarea, select)";
const fields = [...document.querySelectorAll(TYPED)];
const address = location.pathname + location.search;
// A reason must never turn up in the form of another test, so the draft notes what each form acts on.
const layout = fields.map((field) => {
  const targets = [...field.form.querySelectorAll("[type=hidden]")].map((hidden) => hidden.value);
  return [field.name, ...targets].join();
}).join();

function keepDraft(isSent) {
  const values = fields.map((field) => field.value);
  sessionStorage.setItem("draft", JSON.stringify({ address, layout, values, isSent }));
}

const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
const draft = JSON.parse(sessionStorage.getItem("draft"));
if (draft && document.body.classList.contains("interruption")) {
  sessionStorage.setItem("draft", JSON.stringify({ ...draft, isSent: false }));
} else if (draft && draft.address === address && draft.layout === layout && (isReload || !draft.isSent)) {
  fields.forEach((field, position) => {
    if (field.value === draft.values[position]) return;
    field.value = draft.values[position];
    field.closest("details")?.setAttribute("open", "");
  });
} else {
  sessionStorage.removeItem("draft");
}
for (const field of fields) field.addEventListener("input", () => keepDraft(false));
// The page that answers a form drops the draft. A download has no such page, so a reload still finds it.
if (fields.length) document.addEventListener("submit", () => keepDraft(true));
