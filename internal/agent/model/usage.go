package model

import (
	"encoding/json"

	"example.com/swarm/tasks"
)

// usage is what one request used. Both cached and stored are parts of input.
type usage struct {
	input, output int
	cached        int      // read from the prompt cache
	stored        int      // written to it, where that costs more
	guessed       bool     // the server did not count the input
	billed        *float64 // dollars, if the server says
}

// update takes in a server's figures. Some bill reasoning but show it only in
// the total.
func (u *usage) update(input, cached, output, total int) {
	if input > 0 {
		u.input, u.cached = input, min(max(cached, 0), input)
		output = max(output, total-input)
	}
	if output > 0 {
		u.output = output
	}
}

// noteCacheWrites takes in how much of the input was written to the prompt cache. It follows update.
func (u *usage) noteCacheWrites(tokens int) {
	u.stored = min(max(tokens, u.stored), u.input-u.cached)
}

// bill is the ways in which providers put a cost beside their counts of tokens.
type bill struct {
	Cost    json.RawMessage `json:"cost"`              // OpenRouter's number, or Perplexity's object
	Ticks   *float64        `json:"cost_in_usd_ticks"` // xAI
	OwnKey  bool            `json:"is_byok"`           // Cost is only OpenRouter's fee
	Details struct {
		Upstream float64 `json:"upstream_inference_cost"`
	} `json:"cost_details"`
}

const ticksPerDollar = 1e10

// charge takes in a server's bill, if it holds one.
func (u *usage) charge(b bill) {
	var dollars *float64
	if json.Unmarshal(b.Cost, &dollars) != nil {
		dollars = decode[struct {
			Total *float64 `json:"total_cost"`
		}](b.Cost).Total
	}
	if b.Ticks != nil {
		dollars = new(*b.Ticks / ticksPerDollar)
	}
	if dollars == nil || *dollars < 0 {
		return
	}
	if u.billed = dollars; b.OwnKey {
		*u.billed += max(b.Details.Upstream, 0)
	}
}

// storing is what Anthropic and OpenAI charge for input that they write to their
// caches for the default time, as a multiple of the price of input.
const storing = 1.25

// cost is the server's own figure, or else that by the price, which may be nil.
func (u *usage) cost(price *tasks.Price) float64 {
	switch {
	case u.billed != nil:
		return *u.billed
	case price == nil:
		return 0
	}
	cached := price.Input
	if price.Cached != nil {
		cached = *price.Cached
	}
	fresh := float64(u.input-u.cached-u.stored) + storing*float64(u.stored)
	return (fresh*price.Input + float64(u.cached)*cached + float64(u.output)*price.Output) / 1e6
}
