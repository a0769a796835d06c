package model

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/xrash/smetrics"
)

const (
	listTime  = 5 * time.Second
	maxListed = 8
)

// served names a few of the server's models, those most like the one asked for
// first. It is only for a hint, so a server that will not say has none.
func (x *exchange) served(ctx context.Context) []string {
	ctx, cancel := context.WithTimeout(ctx, listTime)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, x.base.JoinPath("models").String(), nil)
	if err != nil {
		return nil
	}
	x.identify(request)
	response, err := client.Do(request)
	if err != nil {
		return nil
	}
	defer func() { _ = response.Body.Close() }()
	var list struct{ Data []struct{ ID string } }
	_ = json.NewDecoder(io.LimitReader(response.Body, maxBody)).Decode(&list)

	var names []string
	for _, m := range list.Data {
		if m.ID != "" && m.ID != x.config.Model && len(m.ID) < 100 {
			names = append(names, strings.Join(strings.Fields(m.ID), " "))
		}
	}
	likeness := func(name string) float64 { return smetrics.JaroWinkler(x.config.Model, name, 0.7, 4) }
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(likeness(b), likeness(a)) })
	return names[:min(len(names), maxListed)]
}
