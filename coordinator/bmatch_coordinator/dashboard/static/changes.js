// Send a change with the token, and say how it went.

import { call, keepToken, takeToken } from "./api.js";
import { $ } from "./dom.js";

const NOTICE_MS = 8000;
const DONE = {
  submit: "Submitted",
  update: "Updated",
  cancel: "Cancelled",
  reassign: "Reassigned",
  drain: "Drained",
  resume: "Resumed",
};
let noticeTimer;

export function notify(text, tone = "") {
  Object.assign($("notice"), { textContent: text, className: tone });
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => ($("notice").textContent = ""), NOTICE_MS);
}

export async function change(action, id, body = JSON.stringify({ id })) {
  const token = $("token").value.trim();
  let note;
  try {
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    ({ note } = await call(action, { method: "POST", headers, body }));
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
  notify(note ? `${JSON.stringify(id)}: ${note}.` : `${DONE[action]} ${JSON.stringify(id)}.`);
  return true;
}

function readToken() {
  $("token").value = takeToken();
  $("token-field").hidden = Boolean($("token").value);
}

readToken();
addEventListener("hashchange", readToken);
