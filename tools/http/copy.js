// The copy buttons.
"use strict";

// navigator.clipboard is missing under plain http from another host. This way works everywhere.
function copy(button) {
  getSelection().selectAllChildren(button.previousElementSibling);
  const copied = document.execCommand("copy");
  if (copied) getSelection().removeAllRanges();
  button.textContent = copied ? "Copied" : "Ctrl+C";
  setTimeout(() => (button.textContent = "Copy"), 2000);
}

document.body.classList.add("scripted");
document.addEventListener("click", ({ target }) => target.nodeName === "BUTTON" && copy(target));
