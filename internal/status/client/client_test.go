package client

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"
)

func TestAddresses(t *testing.T) {
	for given, want := range map[string]string{
		"pi.local": "pi.local:8323", "http://pi.local:80/": "pi.local:80", "::1": "[::1]:8323", "[::1]": "[::1]:8323", "[fe80::1%eth0]:1": "[fe80::1%eth0]:1",
		":9000": "127.0.0.1:9000", "0.0.0.0:9000": "127.0.0.1:9000", "[::]:9000": "127.0.0.1:9000",
		"": "", "https://pi.local": "", "pi.local:http": "", "pi.local:0": "", "pi.local/api": "", "me@pi.local": "", "8323": "",
	} {
		got := ""
		if c, err := New(given); err == nil {
			got = c.address
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", given, got, want)
		}
	}
}

func clientOf(t *testing.T, handler http.HandlerFunc) *Client {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	c, err := New(server.URL)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestReadsReportAndClients(t *testing.T) {
	c := clientOf(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, map[string]string{
			"/api/status":  `{"synced":true,"state":"locked","error_bound_ns":21000,"from_a_later_version":1}`,
			"/api/clients": `[{"address":"192.0.2.7"}]`,
		}[r.URL.Path])
	})
	if r, err := c.Report(t.Context()); err != nil || !r.Synced || r.ErrorBound != 21*time.Microsecond {
		t.Errorf("report %+v, error %v", r, err)
	}
	if clients, err := c.Clients(t.Context()); err != nil || len(clients) != 1 || clients[0].Address != "192.0.2.7" {
		t.Errorf("clients %+v, error %v", clients, err)
	}
}

func TestBadAnswers(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		"answers 403: withheld\ufffd[2J": func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "withheld\x1b[2J", http.StatusForbidden) },
		"answers 302":                    func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/elsewhere", http.StatusFound) },
		"invalid character":              func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "<html>") },
		"has no state":                   func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "{}") },
		"no answer":                      func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Content-Length", "100") },
	} {
		_, err := clientOf(t, handler).Report(t.Context())
		if err == nil || !strings.Contains(err.Error(), want) || errors.Is(err, ErrUnreachable) != (want == "no answer") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
