
// The rest sends the page's forms to the API.

// globs reads what was typed into Owns: globs with spaces or commas between them, or
// the list or the flags that a refusal suggests.
function globs(typed) {
  const text = typed.replace(/[“”]/g, '"').replace(/[‘’]/g, "'")
    .replace(/^.*?(\bowns:|--owns\b)/s, "").trim().replace(/^\[(.*)\]$/s, "$1");
  const found = text.match(/"(\\.|[^"\\])*"|'[^']*'|(\{[^}]*\}|[^\s,])+/g) ?? [];
  const unquote = word => /^".*"$/s.test(word) ? word.slice(1, -1).replace(/\\(["\\])/g, "$1") : word.replace(/^'(.*)'$/s, "$1");
  const list = found.filter(word => word !== "--owns").map(unquote);
  return list.length > 0 ? list : undefined;
}

// request is the body that a form stands for.
function request(form) {
  const { goal, say, owns, test } = Object.fromEntries(new FormData(form));
  if (form.id === "start") return JSON.stringify({ tasks: [{ goal, owns: globs(owns), test: test.trim() || undefined }] });
  if (form.matches(".retry")) return JSON.stringify({ say, owns: globs(owns) });
}

// forForm takes out of an error what only concerns someone who writes JSON or YAML:
// the place of the mistake, the line that holds it, and hints that spell a key.
function forForm(error) {
  const aboutSyntax = /^ *\d+ \| |^hint: .*(YAML|JSON|\w: |\{")/;
  return error.split("\n").filter(line => !aboutSyntax.test(line))
    .map(line => line.replace(/^task:\d+: /, "").replace(/, which YAML .*/, "")).join("\n");
}

async function send(form) {
  if (form.dataset.sending || (form.dataset.ask && !confirm(form.dataset.ask))) return;
  const button = form.querySelector("button"), label = button.textContent;
  const release = () => {
    delete form.dataset.sending;
    button.ariaDisabled = null;
    button.textContent = label;
  };
  form.dataset.sending = button.ariaDisabled = "true";
  button.textContent = button.dataset.busy;
  say("");
  try {
    const response = await fetch(form.action, { method: "POST", body: request(form) });
    const { run, error } = response.status === 204 ? {} : await response.json();
    const entry = form.closest("#inbox .item");
    if (error) {
      say(response.status === 400 ? forForm(error) : error);
    } else if (form.id === "cancel") {
      return refresh(); // The button stays busy until the run has stopped.
    } else if (entry || !run) {
      // Whoever clears the inbox stays there, and the keyboard goes on to the next entry.
      if (entry) (entry.nextElementSibling ?? document.getElementById("inbox-title")).focus({ preventScroll: true });
      await refresh();
    } else {
      form.reset();
      location.assign(`/runs/${run}?open=task-1`);
    }
  } catch {
    say("The server did not answer. Look at the list of runs before you try again.");
  }
  release();
}

// find narrows the page to what is in the search box.
function find(text) {
  const url = new URL(location.pathname, location);
  if (text.trim()) url.searchParams.set("find", text);
  history.replaceState(null, "", url);
  // An open task would stay on the page, whether or not it matches.
  for (const card of main.querySelectorAll(".task[open]")) card.open = false;
  refresh();
}

let typing;
addEventListener("input", event => {
  if (event.target.name !== "find") return;
  clearTimeout(typing);
  typing = setTimeout(find, 150, event.target.value);
});
addEventListener("submit", event => {
  event.preventDefault();
  if (event.target.method === "post") send(event.target);
});
addEventListener("keydown", event => {
  const isSend = event.key === "Enter" && (event.ctrlKey || event.metaKey);
  if (isSend && event.target.matches("textarea")) event.target.form.requestSubmit();
});
