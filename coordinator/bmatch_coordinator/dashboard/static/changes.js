// Submit, cancel and reassign.

import { call, keepToken, takeToken } from "./api.js";
import { $ } from "./dom.js";

const NOTICE_MS = 8000;
const DONE = { submit: "Submitted", cancel: "Cancelled", reassign: "Reassigned" };
let noticeTimer;

function notify(text, tone = "") {
  Object.assign($("notice"), { textContent: text, className: tone });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => ($("notice").textContent = ""), NOTICE_MS);
}

export async function change(action, id, body = JSON.stringify({ id })) {
  const token = $("token").value.trim();
  try {
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    await call(action, { method: "POST", headers, body });
  } catch (error) {
    notify(`Could not ${action} ${JSON.stringify(id)}: ${error.message}`, "bad");
    if (error.status === 401) {
      $("token-field").hidden = false;
      $("token").focus();
    }
    return false;
  }
  keepToken(token);
  $("token-field").hidden = true;
  notify(`${DONE[action]} ${JSON.stringify(id)}.`);
  return true;
}

function parseData() {
  const text = $("data").value.trim() || "null";
  return [text, JSON.parse(text)];
}

// A click on the floor places the next task there, and keeps the rest of its data.
export function point(x, y) {
  try {
    $("data").value = JSON.stringify({ ...parseData()[1], x, y });
  } catch {
    notify("The data is not valid JSON, so the position was not added to it.", "bad");
  }
}

function readToken() {
  $("token").value = takeToken();
  $("token-field").hidden = Boolean($("token").value);
}

readToken();
addEventListener("hashchange", readToken);

$("change").addEventListener("submit", async (event) => {
  event.preventDefault();
  const id = $("task-id").value;
  let data;
  try {
    [data] = parseData();
  } catch (error) {
    return notify(`The data is not valid JSON: ${error.message}`, "bad");
  }
  // The data goes as typed: parsing it here would round large integers.
  const body = `{"id": ${JSON.stringify(id)}, "capacity": ${$("capacity").valueAsNumber}, "data": ${data}}`;
  if ((await change("submit", id, body)) && $("task-id").value === id) $("task-id").value = "";
});

$("cancel").addEventListener("click", () => $("task-id").reportValidity() && change("cancel", $("task-id").value));
