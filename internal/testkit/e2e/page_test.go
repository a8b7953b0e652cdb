package e2e

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/gnsstime/gnsstime/internal/health"
)

// browser is one tab of a headless Chromium, with a new profile.
type browser struct {
	t       *testing.T
	tab     context.Context
	console transcript
}

func findChromium(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") == "true" {
		t.Fatal("chromium is not on PATH")
	}
	t.Skip("chromium is not on PATH")
	return ""
}

func openBrowser(t *testing.T) *browser {
	t.Helper()
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(findChromium(t)),
		chromedp.UserDataDir(shortTempDir(t)),
		chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	}
	for _, name := range []string{
		"headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update", "disable-sync",
	} {
		options = append(options, chromedp.Flag(name, true))
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	tab, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(closeTab)
	// The browser lives as long as the context of the first call, so this one has no timeout.
	if err := chromedp.Do(tab); err != nil {
		t.Fatal(err)
	}
	b, messages := &browser{t: t, tab: tab}, chromedp.Console(tab)
	go func() {
		for message, err := range messages {
			if err == nil && message.Type != "debug" {
				fmt.Fprintln(&b.console, message)
			}
		}
	}()
	return b
}

func perform[T any](b *browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.tab, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

// await waits until a JavaScript expression is true.
func (b *browser) await(expression string) {
	b.t.Helper()
	reached := false
	defer func() {
		if !reached {
			b.t.Logf("console:\n%s\npage:\n%.1500s", &b.console, perform(b, chromedp.Evaluate[string]("document.body.innerText")))
		}
	}()
	eventually(b.t, expression, func() bool { return perform(b, chromedp.Evaluate[bool]("Boolean("+expression+")")) })
	reached = true
}

// awaitText waits until the element is shown, and holds text.
func (b *browser) awaitText(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("[...document.querySelectorAll(%q)].some((e) => e.checkVisibility() && e.innerText.includes(%q))", selector, text))
}

func TestPageFollowsTheDaemon(t *testing.T) {
	t.Parallel()
	const markup = `<img src=x><b>bold</b>&lt;`
	b, r := openBrowser(t), newRig(t)
	options := farAway()
	options.Spec.Identity.Firmware = markup
	device := r.simulate(options)
	device.SetFix(false)
	s := r.run()

	perform(b, chromedp.Navigate("http://"+s.http+"/"))
	b.awaitText("#state", "Acquiring")
	b.awaitText("#bound", "none")
	b.awaitText("#warnings", health.NoFix.Remedy())

	device.SetFix(true)
	b.awaitText("#state", "Locked")
	b.awaitText("#bound", "±")
	// The server is 20 minutes from the browser's own clock, and the page must show the server's time.
	eventually(t, "the served time on the page", func() bool {
		return strings.HasPrefix(perform(b, chromedp.Text("#time")), s.status().Time.Format("15:04:"))
	})
	b.await(`document.querySelector('#plots [aria-label^="Offset"] .trace')`)
	b.await(`document.querySelector('#sky .satellite.used') && document.querySelector('#signals [data-constellation="GPS"] rect')`)
	b.awaitText("#details td", markup)
	b.await(`!document.querySelector("main img, main b")`)

	perform(b, chromedp.EmulateViewport(360, 740))
	b.await("document.documentElement.scrollWidth <= innerWidth")

	device.SetPulse(false)
	b.awaitText("#state", "Holdover")
	b.awaitRemedy(health.NoPulses)
	b.await(`document.querySelector("#plots .period.holdover")`)
	perform(b, chromedp.Evaluate[chromedp.Void](`performance.clearResourceTimings(); document.querySelector('#span [value="24h"]').click()`))
	b.await(`performance.getEntriesByType("resource").some((entry) => entry.name.endsWith("span=24h"))`)
	if console := b.console.String(); console != "" {
		t.Errorf("the console holds:\n%s", console)
	}

	s.stop()
	b.awaitText("#stale", "nothing has been heard since")
	b.awaitText("#state", "No contact")
	b.awaitText("#time", "--:--:--")
	// This also shows that the console was being heard.
	eventually(t, "the failed request in the console", func() bool { return strings.Contains(b.console.String(), "Failed to load resource") })
}

// awaitRemedy allows for the page setting commands as code, without their quotes.
func (b *browser) awaitRemedy(code health.Code) {
	b.t.Helper()
	b.awaitText("#warnings", strings.ReplaceAll(code.Remedy(), "`", ""))
}
