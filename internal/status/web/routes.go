package web

import (
	"cmp"
	"embed"
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strconv"

	"github.com/gnsstime/gnsstime/internal/status"
	"github.com/gnsstime/gnsstime/internal/status/metrics"
	"github.com/gnsstime/gnsstime/internal/status/overview"
)

//go:embed page
var embedded embed.FS

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

func (s *Server) handler() http.Handler {
	page, _ := fs.Sub(embedded, "page") // Fails only for a malformed name.
	mux := http.NewServeMux()
	// These two hold nothing private, so monitoring may use any name for the host.
	mux.HandleFunc("GET /healthz", s.serveHealth)
	mux.Handle("GET /metrics", metrics.Handler(s.source.Report))
	mux.Handle("GET /api/status", s.underKnownName(s.serveStatus))
	mux.Handle("GET /api/clients", s.underKnownName(s.serveClients))
	mux.Handle("GET /api/history", s.underKnownName(s.serveHistory))
	mux.Handle("GET /", s.underKnownName(http.FileServerFS(page).ServeHTTP))
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}

func (s *Server) serveHealth(w http.ResponseWriter, _ *http.Request) {
	report := s.source.Report()
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	if !report.Synced {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	fmt.Fprintln(w, report.State)
}

func (s *Server) serveStatus(w http.ResponseWriter, r *http.Request) {
	report := s.source.Report()
	if report.Receiver.Position != nil && !s.cfg.ShowPosition.Shows(isLocal(r)) {
		report.Receiver.Position, report.Receiver.PositionWithheld = nil, true
	}
	report.NTP.ClientsWithheld = !s.cfg.ShowClients.Shows(isLocal(r))
	writeJSON(w, encodable(report))
}

func (s *Server) serveClients(w http.ResponseWriter, r *http.Request) {
	if !s.cfg.ShowClients.Shows(isLocal(r)) {
		http.Error(w, "client addresses are withheld; see status.show_clients", http.StatusForbidden)
		return
	}
	limit, err := strconv.ParseUint(cmp.Or(r.URL.Query().Get("limit"), "0"), 10, 31)
	if err != nil {
		http.Error(w, "limit must be a whole number; 0 is none", http.StatusBadRequest)
		return
	}
	clients := append([]status.Client{}, s.source.Clients()...)
	slices.SortFunc(clients, func(a, b status.Client) int {
		return cmp.Or(cmp.Compare(b.Requests, a.Requests), cmp.Compare(a.Address, b.Address))
	})
	if limit > 0 {
		clients = clients[:min(int(limit), len(clients))]
	}
	writeJSON(w, clients)
}

func (s *Server) serveHistory(w http.ResponseWriter, r *http.Request) {
	series, ok := s.history.series(cmp.Or(r.URL.Query().Get("span"), spans[0].name))
	if !ok {
		http.Error(w, "span must be 10m, 1h, 6h or 24h", http.StatusBadRequest)
		return
	}
	writeJSON(w, series)
}

func writeJSON[T overview.Report | []status.Client | series](w http.ResponseWriter, body T) {
	w.Header().Set("Content-Type", "application/json")
	// Each body can be encoded, so an error means that the client has gone.
	_ = json.NewEncoder(w).Encode(body)
}
