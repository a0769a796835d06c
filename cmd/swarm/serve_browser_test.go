//go:build integration

package main

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"example.com/swarm/internal/sample/scripted"
)

// browser is headless Chromium, with a user who says yes to every question.
type browser struct {
	*testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx, chromedp.WithAllocatorOptions(
		chromedp.DisableGPU, chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true)))
	t.Cleanup(cancel)
	questions := chromedp.Events(ctx, page.JavascriptDialogOpening)
	go func() {
		for _, err := range questions {
			if err != nil {
				return
			}
			_, _ = chromedp.Call(ctx, page.HandleJavaScriptDialog, page.HandleJavaScriptDialogParams{Accept: true})
		}
	}()
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

// until waits for an expression to be true, on this page or one that it leads to.
func (b browser) until(expression string) {
	b.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, 30*time.Second)
	defer cancel()
	for ctx.Err() == nil {
		if met, _ := chromedp.Run(ctx, chromedp.Poll[bool]("!!("+expression+")", chromedp.WithPollingInterval(20*time.Millisecond))); met {
			return
		}
	}
	text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string]("document.body.innerText"))
	b.Fatalf("the page never met %s:\n%s", expression, text)
}

func (b browser) sees(selector, text string) {
	b.Helper()
	b.until(fmt.Sprintf("document.querySelector(%q)?.innerText.includes(%q)", selector, text))
}

// tabTo presses Tab until the keyboard is on what selector matches.
func (b browser) tabTo(selector string) {
	b.Helper()
	for range 20 {
		if there, _ := chromedp.Run(b.ctx, chromedp.Evaluate[bool](fmt.Sprintf("document.activeElement.matches(%q)", selector))); there {
			return
		}
		b.do(chromedp.KeyEvent(kb.Tab))
	}
	b.Fatalf("the keyboard does not reach %s", selector)
}

// The parts share one Chromium, since starting it costs more than they do.
func TestBrowser(t *testing.T) {
	ctx := newBrowser(t).ctx
	t.Run("a task is started, watched and approved", func(t *testing.T) { browser{t, ctx}.startAndApprove() })
	t.Run("the inbox is cleared", func(t *testing.T) { browser{t, ctx}.clearInbox() })
}

// startAndApprove does all of it by keyboard.
func (b browser) startAndApprove() {
	t := b.T
	const markup = `<img src=x onerror="document.title='owned'">`
	models, err := scripted.Start()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(models.Close)
	watched, goOn := context.WithCancel(t.Context())
	defer goOn()
	thinking, asked := context.WithCancel(t.Context())
	defer asked()
	models.Script("m", []scripted.Step{
		scripted.Call("write_file", "path", "docs/manual.md", "content", markup+"\n"),
		scripted.After(func() { <-watched.Done() }, scripted.Call("finish", "summary", "Reword the manual")),
		scripted.Call("give_up", "reason", "It has to be the manual."),
	}, []scripted.Step{scripted.After(func() { asked(); <-t.Context().Done() }, scripted.Text("Too late."))})
	s := startServer(t, sample, fmt.Sprintf("check: sh check.sh\nagents: {default: {model: m, base_url: %q}}\n", models.URL()))
	console := chromedp.Console(b.ctx)

	b.do(chromedp.Navigate(s.address.String()))
	b.until(`location.search === ""`)
	b.tabTo("#goal")
	b.do(chromedp.KeyEvent("Reword the manual" + kb.Tab + "../" + kb.Enter))
	b.sees("#alert", "the glob")
	b.until(`!/task:|"goal"/.test(document.querySelector("#alert").innerText)`)
	b.do(chromedp.KeyEvent(strings.Repeat(kb.Backspace, 3) + "README.md, lib/*.{sh,go}" + kb.Enter))

	// The model is held before it finishes, so this is its live transcript.
	b.sees(".transcript", markup)
	b.sees(".transcript", "Warning: finish will refuse")
	b.sees(".facts", "README.md, lib/*.{sh,go}")
	b.tabTo("#task-1-summary")
	b.until(`(window.notReloaded = true) && !document.querySelector("#needy")`)
	goOn()
	b.sees("#needy", "failed (ownership)")
	b.sees("#needy .diff .added", markup)
	b.until(`window.notReloaded && document.activeElement.id === "task-1-summary" && !document.querySelector("img")`)

	b.do(chromedp.Navigate("http://" + s.address.Host))
	b.tabTo("#inbox a")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.sees("#needy .diff", markup)
	b.tabTo("#needy button")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.sees("h1", "1 landed")
	if got := s.git(s.remote, "show", "main"); !strings.Contains(got, "Swarm-Approved: ownership") || !strings.Contains(got, "+"+markup) {
		t.Errorf("the tip is %s", got)
	}

	// A run that begins elsewhere shows up, leaves what is typed alone, and can be cancelled.
	b.do(chromedp.Navigate("http://" + s.address.Host))
	b.tabTo("#goal")
	b.do(chromedp.KeyEvent("Half a thought"))
	run := s.post("", `{"tasks": ["Think for ever"]}`)
	b.sees("#runs", "Think for ever")
	b.until(`document.activeElement.value === "Half a thought" && !document.querySelector("#inbox .item")`)
	b.tabTo("#run-" + run)
	b.do(chromedp.KeyEvent(kb.Enter))
	b.sees("#bar", "Cancel run")
	<-thinking.Done()
	b.tabTo("#cancel button")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.sees("h1", "1 cancelled")

	// A task that has ended tells its story when it is opened.
	b.do(chromedp.Navigate("http://" + s.address.Host + "/runs/" + run))
	b.tabTo("#task-1-summary")
	b.do(chromedp.KeyEvent(kb.Enter))
	b.sees("#task-1", "Transcript")

	// A script's error, or a breach of the content policy, would be in the console.
	b.until(`!console.log("the end")`)
	for message, err := range console {
		if err != nil || message.Text == "the end" {
			break
		}
		if !strings.Contains(message.Text, "status of 400") {
			t.Errorf("the console says %s", message.Text)
		}
	}

	b.do(chromedp.Navigate("http://" + s.address.Host))
	s.stop()
	b.sees("#alert", "does not answer")
}

// lowestContrast is a script that gives the lowest contrast ratio of any badge on the page.
const lowestContrast = `(() => {
	const canvas = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
	const luminance = color => {
		canvas.fillStyle = color;
		canvas.fillRect(0, 0, 1, 1);
		const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map(c => ((c / 255 + .055) / 1.055) ** 2.4);
		return .2126 * r + .7152 * g + .0722 * b + .05;
	};
	return Math.min(...["passed", "failed", "cancelled", "running", "answer", "reviewing", "settled"].map(tone => {
		const badge = Object.assign(document.createElement("span"), { className: "badge " + tone });
		const style = getComputedStyle(document.body.appendChild(badge));
		const ratio = luminance(style.color) / luminance(style.backgroundColor);
		return Math.max(ratio, 1 / ratio);
	}));
})()`

// press presses the button with that label for a screen reader.
func (b browser) press(label string) {
	b.Helper()
	button := fmt.Sprintf(`document.querySelector('button[aria-label=%q]')`, label)
	b.until(button)
	b.until(button + ".focus() ?? true")
	b.do(chromedp.KeyEvent(kb.Enter))
}

// typeInto puts the keyboard on a field, and types.
func (b browser) typeInto(selector, text string) {
	b.Helper()
	b.until(fmt.Sprintf("document.querySelector(%q).focus() ?? true", selector))
	b.do(chromedp.KeyEvent(text))
}

// clearInbox gives each of the four answers.
func (b browser) clearInbox() {
	s := startServer(b.T, sample, shellAgent)
	run := s.post("", `{"tasks": [
		{"id": "yes", "owns": "a", "goal": "RUN: rm docs/manual.md; head -c 30000 /dev/urandom > logo"},
		{"id": "nearly", "owns": "b", "goal": "RUN: grep -o 'say-[0-9]*$' $SWARM_PROMPT_FILE > 'my note'; true"},
		{"id": "no", "owns": "c", "goal": "RUN: echo No such API > $SWARM_GIVE_UP"}]}`)
	s.outcome(run)
	hasEntries := func(n int) { b.until(fmt.Sprint(`document.querySelectorAll("#inbox .item").length === `, n)) }
	b.do(chromedp.Navigate(s.address.String()))
	hasEntries(3)
	b.until(lowestContrast + " >= 4.5")

	b.typeInto("#find input", "gave up")
	hasEntries(1)
	b.press("Dismiss no")
	b.sees("#inbox", "0 of 2")
	b.typeInto("#find input", strings.Repeat(kb.Backspace, len("gave up")))
	hasEntries(2)

	b.typeInto(".change > summary", kb.Enter)
	b.sees(".files", "deleted")
	b.until(`document.querySelector(".diff").children.length < 20`)
	b.press("Approve yes")
	hasEntries(1)

	b.typeInto(".retry textarea", "say-42"+kb.Tab+`owns: [b, "my note"]`+kb.Enter)
	b.sees("#inbox", "Nothing needs you")
	if got := s.git(s.remote, "show", "main:my note"); got != "say-42\n" {
		b.Errorf("the retry has landed %q", got)
	}
	b.sees("#run-"+run, "1 dismissed, 2 succeeded later")

	b.typeInto("#runs a", kb.Enter)
	b.sees("#outcome", "retry")
	b.typeInto("#task-1-summary", kb.Enter)
	b.press("Undo nearly")
	b.sees("#outcome", "undo")
	b.sees("h1", "1 landed")
	if files := s.git(s.remote, "ls-tree", "--name-only", "main"); strings.Contains(files, "my note") || !strings.Contains(files, "logo") {
		b.Errorf("after the undo, the tip holds:\n%s", files)
	}
}
